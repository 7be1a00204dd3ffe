"""How high a leg may fly and does fly: the ground, ceilings, and zones that have heights."""
