"""Arm models. Each is a regressor, and knows nothing of control."""
