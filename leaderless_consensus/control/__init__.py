"""Where the agent's parts were in release 0.1.0. `moved.py` answers for its modules."""
