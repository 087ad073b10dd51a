"""Simulated houses and devices that stand in for hardware."""
