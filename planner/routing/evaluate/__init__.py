"""The exact cost of routes, from the flight model. Only this decides what is feasible."""
