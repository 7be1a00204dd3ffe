"""Our simulator takes as long over short legs as the firmware that it stands for."""

import math
from itertools import accumulate
from random import Random

import pytest

from tests.scenarios.conftest import SITLS
from tests.scenarios.harness.clock import VirtualClock
from tests.scenarios.harness.daemon import DaemonCore
from tests.scenarios.harness.rig import Rig

pytestmark = pytest.mark.skipif(not SITLS, reason="it compares the simulator with a SITL")

START = (0, 40)
LEGS = 10


def wandering_east(leg_m):
    """Waypoints with turns of up to 150 degrees, and a last leg that leads clear of them."""
    random = Random(leg_m)
    courses = [math.radians(random.uniform(15, 165)) for _ in range(LEGS)]
    steps = [(leg_m * math.cos(course), leg_m * math.sin(course)) for course in courses]
    return list(accumulate([START, *steps, (0, 40)], lambda a, b: (a[0] + b[0], a[1] + b[1])))


def time_along_s(rig, drone, places):
    drone.upload(rig.mission(*map(rig.item, places)))
    drone.take_off(until_m=0)
    rig.fly_to_the_end()
    first, last = (drone.track.near(place, 15)[0] for place in (places[0], places[-1]))
    return last.time_s - first.time_s


@pytest.mark.parametrize("leg_m", [5, 10, 20, 40, 80])
def test_the_simulator_flies_short_legs_in_the_same_time(rig, drone, leg_m, record_property):
    places = wandering_east(leg_m)
    real_s = time_along_s(rig, drone, places)
    clock = VirtualClock()
    twin = Rig(clock, DaemonCore(clock, rig.daemon.folder), drone.firmware.SIMULATED_AS)
    simulated_s = time_along_s(twin, twin.add_drone(), places)
    error = simulated_s / real_s - 1
    record_property("figure", f"{real_s:.1f} s; simulated {simulated_s:.1f} s ({error:+.1%})")
    assert abs(error) < 0.05
