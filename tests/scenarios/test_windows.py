"""A job that is larger than the mission space. Many photographs a stop keep the flight short."""

import math

import pytest

from mavlink_bridge.items import MissionItem
from planner.formats.writing import render_items
from planner.mission.model import Home

PHOTO = MissionItem(203)  # DO_DIGICAM_CONTROL
PHOTOS_A_STOP = 49
TREES = {
    f"{row},{n}": (40 + 30 * row, 30 * (5 - n if row % 2 else n))
    for row in range(5)
    for n in range(6)
}


@pytest.fixture
def launched(rig, drone):
    """On its way through 1,502 items, which is over twice what either firmware is sent at once."""
    stops = ([rig.item(place), *[PHOTO] * PHOTOS_A_STOP] for place in TREES.values())
    items = rig.mission(*(item for stop in stops for item in stop))
    content = render_items(items, Home(*rig.lat_lon((0, 0))), "waypoints")
    rig.request("load", file={"name": "orchard.waypoints", "content": content}, keep_order=True)
    drone.take_off()


def test_a_job_larger_than_the_mission_space_is_flown_whole(rig, drone, launched):
    rig.fly_to_the_end(speedup=10)
    assert drone.track.passed(TREES)[: len(TREES)] == list(TREES)  # the return crosses some again
    assert drone.track.ends_at_home


def test_a_window_over_flown_items_comes_home_when_the_daemon_is_dead(rig, drone, launched):
    names = list(TREES)

    def is_well_into_it():
        return math.dist(drone.place, TREES[names[14]]) < 10 or not drone.station.armed

    rig.clock.wait("the second window", is_well_into_it, speedup=10)
    rig.daemon.kill()
    rig.fly_to_the_end()
    assert drone.track.passed(TREES)[:16] == names[:16]
    assert names[-1] not in drone.track.passed(TREES)
    assert drone.track.ends_at_home
