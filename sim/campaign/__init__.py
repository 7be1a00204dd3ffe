"""Seeded flights with faults, through the daemon's real core, judged from the simulator's truth."""
