"""Simulate a scenario with every combination of the values of some keys."""
