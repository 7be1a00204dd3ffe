"""Lists of points: tables, and the step from any points to the stops of a mission."""
