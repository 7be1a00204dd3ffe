"""Replacing a mission so that the vehicle always holds a whole one, old or new."""
