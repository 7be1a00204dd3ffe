import pytest

from planner.errors import InputError
from planner.mission.conditions import Zone
from planner.mission.fence import items_from_zones, zones_from_items

TRIANGLE = ((47.0, 8.0), (47.1, 8.0), (47.0, 8.1))
ZONES = (
    Zone("fence-1", TRIANGLE, keep_in=True),
    Zone("fence-2", TRIANGLE),
    Zone("fence-3", TRIANGLE[::-1]),
    Zone("fence-4", center=(47.0, 8.0), radius_m=50.0),
)


def test_zones_survive_a_trip_through_fence_items_and_risk_zones_stay_behind():
    items = items_from_zones([*ZONES, Zone("town", TRIANGLE, risk=2.0)])
    assert [(it.command, it.params[0]) for it in items] == [(5001, 3)] * 3 + [(5002, 3)] * 6 + [
        (5004, 50)
    ]
    assert zones_from_items(items) == ZONES


def test_a_polygon_that_lost_a_vertex_is_refused():
    with pytest.raises(InputError, match="item 0 says that it has 3 vertices"):
        zones_from_items(items_from_zones(ZONES)[1:])
