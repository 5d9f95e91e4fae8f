"""Drive an arm by short trajectories that end at rest, so that it stops if the agent does."""
