"""Figures that the command line's help shows. They stand apart, as `problem` is slow to import."""

MAX_DRONES = 100
TURNAROUND_S = 120.0
