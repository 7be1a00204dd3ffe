"""A mission that a pilot drew keeps its meaning."""

import math
from itertools import pairwise

import pytest

from mavlink_bridge.items import Command, MissionItem
from tests.scenarios.places import RING
from tests.scenarios.rig import HEIGHT_M

DROP_M = 4
RELEASE = MissionItem(211, params=(1, 0, 0, 0))  # DO_GRIPPER


def drop_at(rig, place):
    down = rig.item((*place, DROP_M), Command.WAYPOINT, 2)
    return [rig.item(place), down, RELEASE, rig.item(place)]


@pytest.mark.parametrize("where", ["on_the_ground", "in_the_air"])
def test_a_reordered_delivery_makes_every_drop_and_is_never_low_between(rig, drone, where):
    drawn = ["a", "c", "b", "d"]
    drone.upload(rig.mission(*(item for name in drawn for item in drop_at(rig, RING[name]))))
    rig.wait_until_adopted(RING["a"])
    if where == "on_the_ground":
        rig.request("replan")
    drone.take_off()
    if where == "in_the_air":
        rig.request("replan")
    held = drone.download()
    rig.fly_to_the_end()

    assert drone.track.passed(RING) in (list("abcd"), list("dcba"))
    releases = [item for item, after in pairwise(held) if after.command == RELEASE.command]
    assert [round(item.alt) for item in releases] == [DROP_M] * len(RING)
    for place in RING.values():
        assert any(math.dist((i.lat, i.lon), rig.lat_lon(place)) < 1e-5 for i in releases)
        assert drone.track.near(place, 3).lowest_m < DROP_M + 1.5
    assert drone.track.away_from([(0, 0), *RING.values()], 12).lowest_m > HEIGHT_M - 3
    assert drone.track.ends_at_home
