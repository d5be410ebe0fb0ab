"""Simulated plants and the closed loop around them."""
