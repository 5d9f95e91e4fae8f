"""Procedures made of whole runs: the stress test, sweeps and calibration."""
