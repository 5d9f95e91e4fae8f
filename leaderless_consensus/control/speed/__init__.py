"""The speed scaling: one factor from 0 to 1 that slows the whole group, or pauses it."""
