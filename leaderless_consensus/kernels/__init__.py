"""Compile the inner loops of a control step. docs/architecture.md tells how to write one."""
