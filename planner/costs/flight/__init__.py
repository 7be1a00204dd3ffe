"""How an aircraft flies: a profile for each airframe, and a motion model for each firmware."""
