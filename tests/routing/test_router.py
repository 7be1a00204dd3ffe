"""One drone: orders, ends, barriers, and what the daemon relies on between calls."""

import math
import threading

import pytest
from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame
from planner.config import Effort
from planner.costs.objective import Objective
from planner.errors import InputError
from planner.mission.conditions import Wind
from planner.mission.model import Home, Mission
from planner.routing.problem import MAX_STOPS, Problem
from planner.routing.router import Router
from tests.routing.jobs import (
    EFFORT,
    HOME,
    RETURN,
    TAKE_OFF,
    circle,
    do,
    drawn,
    drone,
    ids,
    order,
    plan,
    problem,
    scattered,
    stop,
    survey,
    waypoint,
    xy,
)

SQUARE = [stop("a", 0, 100), stop("c", 100, 0), stop("b", 100, 100)]


def spots(flight):
    """Where the flight's stops are, to the metre, in order."""
    firsts = (flight.items[flight.owners.index(id_)] for id_ in flight.stops)
    return [tuple(round(metres) for metres in xy(item)) for item in firsts]


def test_a_point_list_gets_a_take_off_its_shortest_tour_and_a_way_home():
    (flight,) = plan(SQUARE).flights
    assert flight.stops in (("a", "b", "c"), ("c", "b", "a"))
    assert [item.command for item in flight.items] == [22, 16, 16, 16, 20]
    assert flight.totals.distance_m == pytest.approx(400, abs=0.01)
    assert flight.path[0].alt == flight.path[-1].alt == 0
    assert flight.charge_at_landing is None


def test_a_hold_delays_later_arrivals_but_not_its_own():
    plain = plan(SQUARE, keep_order=True).flights[0].arrivals_s
    held = [SQUARE[0], replace(SQUARE[1], hold_s=60), SQUARE[2]]
    waited = plan(held, keep_order=True).flights[0].arrivals_s
    assert waited[1] - plain[1] < 5
    assert 60 <= waited[2] - plain[2] < 70


def test_in_the_air_the_items_start_after_the_joining_point():
    flying = drone(flying=(200, 100))
    flying = replace(flying, airborne=replace(flying.airborne, delay_s=7.0))
    (flight,) = plan(SQUARE, flying).flights
    assert [item.command for item in flight.items] == [16, 16, 16, 20]
    assert flight.times_s[0] == 7
    assert xy(flight.path[0]) == pytest.approx((200, 100))


def test_with_no_stops_left_the_plan_is_the_way_home():
    (flight,) = plan([], drone(flying=(200, 0))).flights
    assert [item.command for item in flight.items] == [Command.RETURN_TO_LAUNCH]
    assert flight.totals.distance_m == pytest.approx(200, abs=0.01)
    assert plan([]).flights == ()


def test_keep_order_never_reorders_and_puts_loose_stops_where_they_cost_least():
    stops = [*SQUARE, stop("new", 50, 50)]
    found = plan(stops, keep_order=True, loose=frozenset({"new"}))
    assert order(found) == ["a", "new", "c", "b"]


def test_keep_order_follows_the_route_and_places_other_stops_by_the_mission():
    stops = [stop(name, 100 * index, 50) for index, name in enumerate("abcde")]
    found = plan(stops, drone(flying=(0, 0), route="eacb"), keep_order=True)
    assert order(found) == list("eacdb")


@pytest.mark.parametrize("keep_order", [False, True])
def test_an_urgent_stop_is_flown_next(keep_order):
    stops = [*SQUARE, stop("far", 900, 900, urgent=True)]
    flying = drone(flying=(0, 90), route="abc")
    found = plan(stops, flying, keep_order=keep_order, loose=frozenset({"far"}))
    assert order(found)[0] == "far"


def test_a_block_that_was_begun_is_finished_first_and_in_order():
    mission = drawn(TAKE_OFF, *survey(3), waypoint(-50, 0), RETURN)
    left = replace(mission, steps=mission.steps[2:])
    found = plan(left, drone(flying=(-50, 10), route=ids(left.stops)))
    assert order(found) == ids(left.stops)


def test_stops_are_reordered_between_barriers_but_never_across_one():
    land, lift = (waypoint(400, 0, command=each) for each in (Command.LAND, Command.TAKEOFF))
    out = [waypoint(east, 0) for east in (300, 100, 200)]
    back = [waypoint(east, 5) for east in (150, 350, 250)]
    (flight,) = plan(drawn(TAKE_OFF, *out, land, lift, *back, RETURN)).flights
    assert [east for east, _ in spots(flight)] == [100, 200, 300, 350, 250, 150]


def test_a_loose_stop_is_not_put_behind_an_endless_loiter():
    loiter = waypoint(200, 0, command=Command.LOITER_UNLIMITED)
    mission = drawn(TAKE_OFF, waypoint(100, 0), loiter, waypoint(300, 0), waypoint(400, 0), RETURN)
    mission = replace(mission, steps=(*mission.steps, stop("new", 350, 0)))
    (flight,) = plan(mission, loose=frozenset({"new"})).flights
    assert flight.owners.index("new") < flight.items.index(loiter)


def test_a_jump_still_reaches_its_target_behind_a_detour():
    target = waypoint(400, 0)
    items = TAKE_OFF, target, waypoint(400, 300), do(Command.JUMP, 1, 2), waypoint(0, 300), RETURN
    found = plan(drawn(*items), zones=(circle("z", 200, 0, 50),))
    items = found.flights[0].items
    jump = next(item for item in items if item.command == Command.JUMP)
    assert jump.params[0] == items.index(target) > 1


def test_a_drawn_mission_keeps_its_ends_with_a_warning():
    found = plan(drawn(waypoint(100, 0), waypoint(200, 0)))
    assert len(found.flights[0].items) == 2
    assert found.totals.distance_m == pytest.approx(200, abs=0.01)
    assert ["no take-off" in found.warnings[0], "ends in the air" in found.warnings[1]] == [1, 1]


def test_a_change_of_speed_counts_in_the_time():
    legs = waypoint(0, 1000), waypoint(0, 2000)
    fast = plan(drawn(TAKE_OFF, *legs, RETURN), keep_order=True)
    slow = plan(drawn(TAKE_OFF, legs[0], do(Command.CHANGE_SPEED, 1, 5), legs[1], RETURN))
    gaps_s = [
        found.flights[0].arrivals_s[1] - found.flights[0].arrivals_s[0] for found in (fast, slow)
    ]
    assert gaps_s == pytest.approx([100, 200], abs=8)


@pytest.mark.parametrize("elevation_m", [400.0, None])
def test_mixed_altitude_frames_keep_their_frames_and_detours_their_height(elevation_m):
    home = Home(HOME.lat, HOME.lon, elevation_m)
    items = waypoint(0, 300), *(waypoint(east, 300, 430, Frame.SEA_LEVEL) for east in (300, 600))
    zones = circle("y", 150, 300, 40), circle("z", 450, 300, 40), circle("w", 300, 150, 40)
    mission = drawn(TAKE_OFF, *items, RETURN, home=home)
    (flight,) = plan(mission, drone(home=home), zones=zones, keep_order=True).flights
    heights = {(item.frame, round(item.alt)) for item in flight.items if item.command == 16}
    assert len(flight.items) > 7
    assert heights == {(Frame.HOME, 30), (Frame.SEA_LEVEL, 430)}
    assert max(point.alt for point in flight.path) == pytest.approx(30)


def test_a_wind_that_forbids_a_stop_skips_it_with_that_reason():
    stops = [stop("upwind", 900, 0), stop("on the way", 200, 0)]
    found = plan(stops, drone(flying=(400, 0)), wind=Wind(90, 15))
    assert order(found) == ["on the way"]
    assert found.skipped[0].id == "upwind" and "wind" in found.skipped[0].reason


def test_a_wind_that_forbids_the_way_home_is_reported():
    found = plan(SQUARE, drone(10, flying=(400, 0)), wind=Wind(270, 15))
    assert order(found) == [] and math.isfinite(found.finish_s)
    assert "wind is too strong" in found.warnings[0]


def test_the_gain_is_against_the_present_route_and_vanishes_once_it_is_flown():
    stops, router = scattered(30), Router()
    before = problem(stops, drone(flying=(0, 0), route=ids(stops)))
    found = router.plan(before, EFFORT)
    assert found.gain_s == pytest.approx(router.forecast(before).finish_s - found.finish_s)
    assert found.gain_s > 500
    again = router.plan(problem(stops, drone(flying=(0, 0), route=order(found))), EFFORT)
    assert 0 <= again.gain_s < 3
    assert again.present_feasible


def test_a_result_that_was_not_uploaded_is_not_lost():
    stops, router = scattered(60), Router()
    job = problem(stops, drone(flying=(0, 0), route=ids(stops)), objective=Objective(distance=1))
    first = router.plan(job, EFFORT)
    assert order(router.plan(job, replace(EFFORT, iterations=0))) == order(first)


def test_a_warm_router_plans_as_a_fresh_one_does():
    router = Router()
    router.plan(problem(scattered(9, seed=1), zones=(circle("z", 0, 200, 80),)), EFFORT)
    job = problem(scattered(7, seed=2), zones=(circle("y", 100, 100, 60),), wind=Wind(10, 4))
    assert router.plan(job, EFFORT).totals.duration_s == pytest.approx(
        Router().plan(job, EFFORT).totals.duration_s
    )


def test_iterations_and_a_seed_give_the_same_plan_again():
    job = problem(scattered(40), drone(8), drone(8))
    assert order(Router().plan(job, EFFORT)) == order(Router().plan(job, EFFORT))


@pytest.mark.parametrize("drones", [1, 3])
def test_a_cancelled_call_still_gives_a_whole_plan(drones):
    cancel = threading.Event()
    cancel.set()
    stops = scattered(80)
    found = Router().plan(problem(stops, *[drone(10)] * drones), Effort(budget_s=3600), cancel)
    assert sorted(order(found)) == sorted(ids(stops))


def test_a_forecast_drops_nothing_and_says_that_the_reserve_is_broken():
    stops = scattered(20)
    route = ids(stops[:15])
    found = Router().forecast(problem(stops, drone(5, flying=(0, 0), route=route)))
    assert order(found) == route
    assert list(found.pending) == ids(stops[15:])
    assert not found.present_feasible
    assert found.flights[0].charge_at_landing < 0.2


def test_zero_drones_too_many_stops_and_twin_ids_are_refused():
    with pytest.raises(InputError, match="from 1 to"):
        Router().plan(Problem(Mission(tuple(SQUARE)), ()), EFFORT)
    with pytest.raises(InputError, match="limit is"):
        plan(SQUARE[:1] * (MAX_STOPS + 1))
    with pytest.raises(InputError, match="id 'a'"):
        plan([*SQUARE, SQUARE[0]])
