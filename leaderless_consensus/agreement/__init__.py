"""What the group decides: the observer, and its dealings with the neighbours."""
