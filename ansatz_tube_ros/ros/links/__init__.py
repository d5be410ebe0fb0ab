"""Adapters between the supervisor and each kind of vehicle."""
