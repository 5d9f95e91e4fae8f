"""Scenario files: reading, validation, the graph, and what they predict."""
