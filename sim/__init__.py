"""A second opinion on the planner: simulated autopilots, radios and whole flights."""
