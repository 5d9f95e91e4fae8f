"""What may be commanded: the watch, the hold, the blend and the limits."""
