"""The simulator flies the courses that real firmware flew, and its leg times are compared."""

import cmath
import csv
import math
from collections import defaultdict
from itertools import accumulate, pairwise

import pytest
from msgspec.structs import replace

from planner.costs.flight.model import Waypoint, flight_model
from planner.mission.aircraft import Aircraft
from tests.sim.flights import TAKEOFF, airborne, distance_m, waypoint

PARAMETERS = {
    ("ardupilot", "default"): {},
    ("ardupilot", "speed5"): {"WPNAV_SPEED": 500},
    ("ardupilot", "radius10"): {"WPNAV_RADIUS": 1000},
    ("px4", "default"): {},
    ("px4", "speed10"): {"MPC_XY_CRUISE": 10},
    ("px4", "radius2"): {"NAV_ACC_RAD": 2},
    ("px4", "speed10_radius2"): {"MPC_XY_CRUISE": 10, "NAV_ACC_RAD": 2},
}


def course(legs):
    turns = (max(0, float(leg["turn_in_deg"])) * (-1) ** at for at, leg in enumerate(legs))
    steps = map(
        cmath.rect, (float(leg["dist_m"]) for leg in legs), map(math.radians, accumulate(turns))
    )
    return [(corner.real, corner.imag) for corner in accumulate(steps)]


def leg_times_s(autopilot, parameters, corners):
    """From one closest approach to the next, as the recordings were timed."""
    items = [TAKEOFF, *(waypoint(*corner) for corner in corners)]
    world, vehicle, _ = airborne(autopilot, items, parameters=parameters)
    passings_s = [world.now - 0.1]
    world.run_until(lambda: len(vehicle.truth.visits) == len(corners), timeout_s=3000)
    world.run(10)
    track = vehicle.track(0.1)
    for visit, corner in zip(vehicle.truth.visits, corners, strict=True):
        near = track[round(visit.time_s * 10) - 5 :][:60]
        passings_s.append(min(near, key=lambda fix: max(0.1, distance_m(fix, corner))).time_s)
    return [end_s - start_s for start_s, end_s in pairwise(passings_s)]


@pytest.mark.parametrize(("autopilot", "setting"), PARAMETERS)
def test_leg_times_are_within_five_percent_in_total_of_each_recorded_run(data, autopilot, setting):
    runs = defaultdict(list)
    with (data / "flights" / f"{autopilot}_leg_timings.csv").open() as file:
        for leg in csv.DictReader(file):
            if leg["params"] == setting:
                runs[leg["run"]].append(leg)
    assert runs
    for legs in runs.values():
        flown_s = sum(leg_times_s(autopilot, PARAMETERS[autopilot, setting], course(legs)))
        recorded_s = sum(float(leg["time_s"]) for leg in legs)
        print(f"{autopilot} {setting}: {flown_s / recorded_s - 1:+.1%}")
        assert flown_s == pytest.approx(recorded_s, rel=0.05)


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_the_planner_and_the_simulator_agree_on_what_a_hold_adds(autopilot):
    def times_s(hold_s):
        places = [waypoint(0, 0), waypoint(70, 0), waypoint(70, 70), waypoint(140, 70)]
        places[2] = replace(places[2], params=(hold_s, 0, 0, 0))
        world, vehicle, _ = airborne(autopilot, [TAKEOFF, *places[1:]])
        world.run_until(lambda: len(vehicle.truth.visits) == 3)
        path = [Waypoint(at.lat, at.lon, at.alt, hold_s=at.params[0]) for at in places]
        return world.now, flight_model(Aircraft(), autopilot).fly(path).totals.duration_s

    (flown_s, planned_s), (flown_on_s, planned_on_s) = times_s(5), times_s(0)
    assert planned_s - planned_on_s == pytest.approx(flown_s - flown_on_s, abs=2)
