"""What Litchi's CSV says beyond a plain table: waits among the actions, and the altitude's mode."""

from collections.abc import Mapping, Sequence

from mavlink_bridge.items import Frame
from planner.formats.points.stops import Point
from planner.formats.text.quantities import plain_number

WARNING = (
    "Litchi's headings, speeds, curves, points of interest and camera actions are kept only in "
    "a .csv output; a mission gets its positions, altitudes and waits"
)
_ACTIONS = 15
_STAY_MS = 0
_ABOVE_GROUND = 1


def is_litchi(headings: Sequence[str]) -> bool:
    return {"actiontype1", "actionparam1"} <= {heading.lower() for heading in headings}


def complete(point: Point, cells: Mapping[str, str]) -> None:
    for action in range(1, _ACTIONS + 1):
        if plain_number(cells.get(f"actiontype{action}", "")) == _STAY_MS:
            stay_ms = plain_number(cells.get(f"actionparam{action}", "")) or 0.0
            point.hold_s += stay_ms / 1000 if 0 < stay_ms < 1e7 else 0.0
    if plain_number(cells.get("altitudemode", "")) == _ABOVE_GROUND:
        point.frame = Frame.TERRAIN
