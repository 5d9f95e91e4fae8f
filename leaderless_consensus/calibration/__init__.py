"""Measure each arm's rotor inertia with a short, small motion."""
