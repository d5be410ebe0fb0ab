"""The fault campaign: seeded flights beside walls, while things go wrong."""
