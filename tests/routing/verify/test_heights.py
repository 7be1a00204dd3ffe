"""The independent check of heights, given plans that were made for an easier problem."""

from datetime import timedelta

import pytest
from msgspec.structs import replace

from mavlink_bridge.items import Frame
from planner.mission.model import Position
from planner.routing.problem import Airborne
from planner.routing.router import Router
from planner.routing.verify.check import check_plan
from planner.routing.verify.error import CheckError
from tests.routing.jobs import (
    EFFORT,
    RETURN,
    TAKE_OFF,
    at,
    circle,
    drawn,
    drone,
    problem,
    stop,
    waypoint,
)
from tests.routing.test_terrain import NOON, level, ridge, terrain_of, valley

FAR = problem([stop("a", 1200, 0)], begins_at=NOON)


def refused(job, made_for, words):
    with pytest.raises(CheckError, match=words):
        check_plan(job, Router().plan(made_for, EFFORT))


@pytest.mark.parametrize("alt", [-20.0, 25.0])
def test_a_detour_that_dips_is_refused(alt):
    job = problem([stop("a", 0, 200), stop("b", 600, 200)], zones=(circle("z", 300, 200, 30),))
    (flight,) = (plan := Router().plan(job, EFFORT)).flights
    items = list(flight.items)
    items[2] = replace(items[2], alt=alt)
    spoilt = replace(
        flight, items=tuple(items), totals=replace(flight.totals, duration_s=999, energy_wh=99)
    )
    with pytest.raises(CheckError, match="dips to"):
        check_plan(job, replace(plan, flights=(spoilt,)))


def test_a_low_leg_to_a_point_or_from_a_drone_is_refused():
    job = problem([stop("a", 300, 0, 3)])
    refused(job, replace(job, min_leg_alt_m=0), "must be at 10 m")
    air = Airborne(Position(*at(0, 200), 12.0))
    job = problem([stop("a", 300, 0)], drone(airborne=replace(air, leg_alt_m=40)))
    refused(job, replace(job, drones=(drone(airborne=air),)), "must be at 40 m")


@pytest.mark.parametrize("forgotten", ["leg_rise_m", "departure", "arrival"])
def test_a_leg_lower_than_the_drawn_ones_is_refused(forgotten):
    points = waypoint(0, 300, 50), waypoint(300, 300, 3), waypoint(300, 0, 20), waypoint(90, 0, 70)
    mission = drawn(replace(TAKE_OFF, alt=3), *points, RETURN)
    route = [mission.stops[k].id for k in (3, 1, 0, 2)]
    job = problem(mission, drone(route=route), keep_order=True)
    if forgotten == "leg_rise_m":
        mission = replace(mission, steps=tuple(replace(s, leg_rise_m=0.0) for s in mission.steps))
    else:
        mission = replace(mission, **{forgotten: None})
    refused(job, replace(job, mission=mission), "must be at")


def test_a_leg_through_a_hill_or_over_the_limit_is_refused():
    refused(replace(FAR, terrain=terrain_of(ridge)), FAR, "breaks the clearance")
    job = replace(FAR, terrain=terrain_of(valley))
    refused(replace(job, max_height_m=120), job, "breaks the height limit")


def test_ground_beside_the_track_counts():
    job = replace(FAR, terrain=terrain_of(lambda x, y: 0.5 * abs(y) * (x > 100)))
    refused(replace(job, margin_m=60), job, "breaks the clearance")


def test_a_stop_written_at_the_wrong_height_above_the_ground_is_refused():
    job = problem([stop("a", 600, 0, frame=Frame.TERRAIN)], terrain=terrain_of(ridge))
    refused(job, replace(job, terrain=terrain_of(level)), "not where the stop is")


@pytest.mark.parametrize(
    "bounds",
    [
        {"floor_m": 25, "above": "home"},
        {"ceiling_m": 35, "above": "home"},
        {"floor_m": 200},
        {"starts": NOON + timedelta(seconds=60)},
        {"ends": NOON + timedelta(seconds=1)},
    ],
)
def test_a_leg_through_a_zone_at_its_heights_and_hours_is_refused(bounds):
    refused(replace(FAR, zones=(circle("z", 600, 0, 50, **bounds),)), FAR, "crosses no-fly zone z")
