"""The check's own bound on time and energy, given plans whose figures are false."""

import random

import pytest
from msgspec.structs import replace

from mavlink_bridge.items import Command
from mavlink_bridge.limits import VehicleLimits
from planner.costs.flight.performance import performance
from planner.mission.aircraft import Aircraft
from planner.mission.conditions import Wind
from planner.mission.plan import Totals
from planner.routing.router import Router
from planner.routing.verify.check import check_plan
from planner.routing.verify.energy import least_cost
from planner.routing.verify.error import CheckError
from planner.routing.verify.track import track_as_run
from tests.routing.jobs import EFFORT, RETURN, TAKE_OFF, do, drawn, drone, problem, stop, waypoint

CALM = Wind()
FAR = problem([stop("far", 5000, 0)])


def said_to_be_free(job):
    plan = Router().plan(job, EFFORT)
    (flight,) = plan.flights
    return replace(plan, flights=(replace(flight, totals=Totals(flight.totals.distance_m)),))


def least(*items, wind=CALM, **profile):
    flyer = drone(aircraft=Aircraft(**profile))
    track = track_as_run(items, drawn(*items), flyer)
    return least_cost(track, performance(flyer.aircraft), wind)


@pytest.mark.parametrize(
    ("flyer", "fault"),
    [
        (drone(1), "below its reserve"),
        (drone(20, charge=0.9), "below its reserve"),
        (drone(30, draw_factor=1.6), "below its reserve"),
        (drone(30, limits=VehicleLimits(battery_failsafe_percent=50)), "battery failsafe"),
        (drone(limits=VehicleLimits(max_flight_s=900)), "limit on flight time"),
        (drone(), "more than its totals say"),
    ],
)
def test_ten_kilometres_said_to_take_nothing_are_refused(flyer, fault):
    with pytest.raises(CheckError, match=fault):
        check_plan(replace(FAR, drones=(flyer,)), said_to_be_free(FAR))


# The default quadcopter draws 200 W and flies at 10 m/s. It climbs at 2.5 m/s for 50 W more.
@pytest.mark.parametrize(
    ("items", "seconds"),
    [
        ((waypoint(1000, 0), RETURN), 200),
        ((do(Command.CHANGE_SPEED, 1, 5), waypoint(1000, 0), waypoint(0, 0)), 400),
        ((waypoint(1000, 0), do(Command.NAV_DELAY, 60), RETURN), 260),
        ((waypoint(1000, 0), waypoint(0, 0), do(Command.JUMP, 1, 2)), 600),
        ((waypoint(1000, 0), waypoint(0, 0), do(Command.JUMP, 1, -1)), 200),
        ((waypoint(1000, 0, 0.0), waypoint(1000, 0, 15.0)), 110),
    ],
)
def test_the_bound_is_what_a_hand_calculation_gives(items, seconds):
    bound = least(TAKE_OFF, *items)
    assert bound.duration_s == pytest.approx(seconds + 12, rel=0.021)
    assert bound.energy_wh == pytest.approx((200 * (seconds + 12) + 50 * 12) / 3600, rel=0.021)


def test_a_head_wind_slows_a_multirotor_and_a_tail_wind_speeds_only_a_wing():
    east = (waypoint(6000, 0, 0.0),)
    head, tail = Wind(90, 5.3), Wind(270, 12)
    assert least(*east, wind=head).duration_s == pytest.approx(1200, rel=0.021)
    assert least(*east, wind=tail).duration_s == pytest.approx(600, rel=0.021)
    assert least(*east, wind=tail, kind="fixed-wing").duration_s == pytest.approx(200, rel=0.021)


@pytest.mark.parametrize("seed", range(24))
def test_the_bound_is_under_the_flight_model_and_near_it(seed):
    rng = random.Random(seed)
    kind = rng.choice(["multirotor", "multirotor", "fixed-wing", "vtol"])
    size_m = rng.choice([15, 200, 3000])
    stops = [
        stop(f"s{k}", *(rng.uniform(-size_m, size_m) for _ in "xy"), rng.uniform(20, 90))
        for k in range(12)
    ]
    aircraft = Aircraft(kind, speed_m_s=rng.uniform(9, 20))
    flyer = drone(aircraft=aircraft, autopilot=rng.choice(["ardupilot", "px4"]))
    job = problem(stops, flyer, wind=Wind(rng.uniform(0, 360), rng.choice([0, 6])), keep_order=True)
    (flight,) = Router().plan(job, EFFORT).flights
    track = track_as_run(flight.items, job.mission, flyer)
    bound = least_cost(track, performance(aircraft, flyer.autopilot), job.wind)
    assert bound.energy_wh <= flight.totals.energy_wh
    assert 0.85 * (size_m == 3000) <= bound.duration_s / flight.totals.duration_s <= 1
