"""Tells the legs that the user drew, which are flown as they are, from those that we invent."""

from planner.costs.endpoints import Endpoint
from planner.costs.geometry.geodesy import distance_m, distance_to_segment_m
from planner.mission.model import Position, Step, Stop

# A drone this near to a drawn leg, and no further than this below its lower end, is flying it.
_ON_THE_LEG_M = 8.0
_BELOW_THE_LEG_M = 3.0
_SAME_PLACE_M = 0.1


def is_as_drawn(step: Step) -> bool:
    """Whether the step came with the mission, and has not been moved since."""
    if step.seq is None or not isinstance(step, Stop):
        return step.seq is not None
    item = step.items[0]
    keeps_height = not item.alt or (item.alt, item.frame) == (step.alt, step.frame)
    return keeps_height and (item.lat, item.lon) == (step.lat, step.lon)


def seq_after(step: Step) -> int | None:
    """The index of the item that was drawn next, if the step is as drawn."""
    return step.seq + len(step.items) if step.seq is not None and is_as_drawn(step) else None


def comes_from(drawn_from: Position | None, before: Step | None) -> bool:
    """The drones of a fleet number their own missions alike, so a leg's start is compared too."""
    if drawn_from is None or not isinstance(before, Stop) or len(before.items) > 1:
        return True
    return (before.lat, before.lon) == (drawn_from.lat, drawn_from.lon) or (
        distance_m(before, drawn_from) <= _SAME_PLACE_M
    )


def is_on_the_leg(drone: Endpoint, drawn_from: Position | None, end: Endpoint) -> bool:
    if drawn_from is None or drone.alt < min(drawn_from.alt, end.alt) - _BELOW_THE_LEG_M:
        return False
    return distance_to_segment_m(drone, drawn_from, end) <= _ON_THE_LEG_M
