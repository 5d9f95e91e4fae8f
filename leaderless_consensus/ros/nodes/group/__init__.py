"""The group's tools: the plant, the monitor and the viewers. No real arm needs them."""
