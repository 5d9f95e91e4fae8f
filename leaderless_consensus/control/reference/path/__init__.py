"""Closed paths: from a list of points to a smooth lap, and from the phase of η to a place on it."""
