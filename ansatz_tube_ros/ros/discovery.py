"""How long to wait before calling another node absent."""

DISCOVERY = 7.0
"""Two rounds of Fast DDS's announcements, s. Even on loopback the first contact is often missed."""
