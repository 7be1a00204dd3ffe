"""A mission that a pilot drew keeps its meaning."""

import math
from itertools import pairwise

import pytest

from mavlink_bridge.items import Command, MissionItem
from tests.formats.missions.test_dji_and_litchi import PHOTO, tilt
from tests.formats.samples import wpml, wpml_group, wpml_text
from tests.scenarios.harness.rig import HEIGHT_M
from tests.scenarios.harness.track import NEAR_M
from tests.scenarios.places import RING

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


def test_a_dji_mission_is_flown_at_its_heights_with_its_camera_commands(rig, drone):
    heights_m = {"a": 30, "c": 38, "b": 34, "d": 42}
    stops = {name: RING[name] for name in heights_m}
    places = [(it["id"], it["lat"], it["lon"], heights_m[it["id"]]) for it in rig.stops(stops)]
    extras = {k: wpml_group(k, k, "reachPoint", tilt(-20 * k), PHOTO) for k in range(4)}
    extras[1] = wpml_group(1, 1, "reachPoint", tilt(-20), ("hover", {"hoverTime": 6}), PHOTO)
    extras[2] += wpml("waypointSpeed", 4) + wpml_group(2, 3, "multipleDistance", PHOTO, every=20)
    rig.request("load", file={"name": "waylines.wpml", "content": wpml_text(places, extras)})
    assert [item.command for item in drone.download()].count(2000) == 4
    drone.take_off()
    rig.fly_to_the_end()
    order = "".join(drone.track.passed(stops))
    assert sorted(order) == sorted(stops) and "bd" in order and drone.track.ends_at_home
    for name, place in stops.items():
        # PX4 turns, and begins to climb or sink, before it is over the stop.
        fixes = drone.track.near(place, NEAR_M)
        assert min(abs(fix.height_m - heights_m[name]) for fix in fixes) < 2
    hover = drone.track.near(stops["c"], NEAR_M)
    assert hover[-1].time_s - hover[0].time_s > 5
