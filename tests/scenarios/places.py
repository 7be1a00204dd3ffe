"""The job that most scenarios fly."""

# On a circle through home and in its order, so that no leg passes near a third stop.
RING = {"a": (120, 90), "b": (75, 225), "c": (-75, 225), "d": (-120, 90)}
NEW = {"new": (0, 250)}
ON_THE_LAST_LEG = (-98, 158)
