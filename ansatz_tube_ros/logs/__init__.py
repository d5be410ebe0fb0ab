"""Readers of flight logs, which all give one Flight type."""
