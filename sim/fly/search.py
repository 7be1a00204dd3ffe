"""The bundled search: a wood beside the base, in which a walker is sighted part-way."""

from pathlib import Path

from planner.mission.area import Area
from planner.mission.conditions import Datum
from planner.mission.model import FRAME_ABOVE, Home
from sim.geography import LocalMap, Vector

SEARCH_JOB = Path(__file__).with_name("missing_walker.csv")

_OUTLINE_M = ((40, 30), (330, -20), (420, 190), (300, 250), (290, 400), (60, 380))  # north, east
_SWATH_M, _ALT_M = 50.0, 40.0


def search_area(home: Home, above: Datum) -> Area:
    local_map = LocalMap(home.lat, home.lon)
    outline = tuple(local_map.lat_lon(Vector(north, east, 0)) for north, east in _OUTLINE_M)
    return Area("wood", outline, _SWATH_M, _ALT_M, FRAME_ABOVE[above])
