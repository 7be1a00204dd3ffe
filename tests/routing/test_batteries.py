"""Sorties, priorities, deadlines and fleets, against brute force where that is possible."""

import random
from itertools import combinations, permutations, product

import pytest
from msgspec.structs import replace

from mavlink_bridge.items import Command
from planner.costs.flight.model import Waypoint, flight_model
from planner.errors import InputError
from planner.mission.aircraft import Aircraft
from planner.mission.model import Home
from planner.mission.state import speed_m_s, state_after
from planner.routing.router import Router
from tests.routing.jobs import (
    EFFORT,
    HOME,
    RETURN,
    TAKE_OFF,
    at,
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


def fly(stops, aircraft=Aircraft(), flying=None):  # noqa: B008
    """The flight model's track through stops at 30 m, with no part of the router."""
    model = flight_model(aircraft)
    start = [Waypoint(HOME.lat, HOME.lon, 0, ground=True), Waypoint(HOME.lat, HOME.lon, 30)]
    path = [Waypoint(*at(*flying), 30)] if flying else start
    path += [Waypoint(each.lat, each.lon, each.alt) for each in stops]
    return model.fly([*path, *model.return_path(path[-1], HOME)])


def subsets(stops):
    return (some for size in range(len(stops) + 1) for some in combinations(stops, size))


@pytest.mark.parametrize("seed", range(6))
def test_in_the_air_the_most_valuable_stops_that_fit_are_flown(seed):
    rng = random.Random(seed)
    stops = [replace(each, priority=rng.randint(1, 9)) for each in scattered(6, seed)]
    flying = drone(10, flying=(100, 100), charge=0.6)
    aircraft = flight_model(flying.aircraft).performance

    def best_value(charge):
        return max(
            sum(each.priority for each in some)
            for some in subsets(stops)
            for route in permutations(some)
            if fly(route, flying.aircraft, (100, 100)).energy_wh[-1] <= aircraft.usable_wh(charge)
        )

    found = plan(stops, flying)
    value = sum(each.priority for each in stops if each.id in order(found))
    # 1% of the battery is kept in hand, and the matrices may misjudge a route by as much again.
    assert best_value(0.58) <= value <= best_value(0.6)
    assert found.flights[0].charge_at_landing >= 0.2


@pytest.mark.parametrize("seed", range(6))
def test_as_many_deadlines_are_met_as_any_order_could(seed):
    rng = random.Random(seed)
    stops = [replace(each, deadline_s=rng.uniform(60, 260)) for each in scattered(5, seed)]

    def late(route):
        arrivals_s = fly(route).arrival_s[2:]
        return sum(at_s > each.deadline_s for each, at_s in zip(route, arrivals_s, strict=False))

    assert len(plan(stops).late) == min(map(late, permutations(stops)))


@pytest.mark.parametrize("seed", range(4))
def test_a_fleet_finishes_as_soon_as_any_sharing_could(seed):
    stops = scattered(6, seed, size_m=2000)
    times_s = {
        some: min(fly(route).departure_s[-1] for route in permutations(some)) if some else 0
        for some in subsets(stops)
    }
    best_s = min(
        max(times_s[tuple(s for s, d in zip(stops, drones, strict=True) if d == k)] for k in (0, 1))
        for drones in product((0, 1), repeat=len(stops))
    )
    assert plan(stops, drone(), drone()).finish_s == pytest.approx(best_s, rel=0.005)


def test_an_unreachable_deadline_is_reported_with_the_earliest_arrival_and_served_soon():
    stops = [*scattered(12), stop("hurry", 400, -400, deadline_s=20)]
    found = plan(stops)
    (late,) = found.late
    assert late.earliest_arrival_s == pytest.approx(fly(stops[-1:]).arrival_s[2], abs=4)
    assert order(found).index("hurry") <= 2


def test_a_job_is_split_into_the_fewest_sorties_and_each_keeps_the_reserve():
    corners = [(900, 0), (0, 900), (-900, 0)]
    stops = [stop(f"{e},{n},{k}", e + 10 * k, n + 7 * k) for k in range(4) for e, n in corners]
    found = plan(stops, drone(6.5))
    assert [flight.sortie for flight in found.flights] == [0, 1, 2]
    for flight in found.flights:
        assert (flight.items[0].command, flight.items[-1].command) == (22, 20)
        assert flight.charge_at_landing >= 0.2
    assert found.flights[1].times_s[0] == pytest.approx(found.flights[0].finish_s + 120)


def test_sorties_keep_the_order_when_told_to():
    stops = scattered(25)
    found = plan(stops, drone(8), keep_order=True)
    assert len(found.flights) > 2 and order(found) == ids(stops)


def test_a_stop_that_no_full_battery_reaches_is_skipped_and_one_that_a_later_does_waits():
    stops = [stop("near", 100, 0), stop("later", 1500, 0), stop("never", 9000, 0)]
    found = plan(stops, drone(10, flying=(0, 0), charge=0.45))
    assert (order(found), found.pending) == (["near"], ("later",))
    assert found.skipped[0].id == "never" and "full battery" in found.skipped[0].reason


def test_a_battery_that_drains_faster_serves_less():
    stops = scattered(30)
    served = [len(order(plan(stops, drone(8, flying=(0, 0), draw_factor=f)))) for f in (1, 1.5)]
    assert served[1] < served[0]


def test_if_even_the_way_home_breaks_the_reserve_that_is_all_that_is_flown():
    stops = [stop("beside", 1990, 0, urgent=True)]
    found = plan(stops, drone(10, flying=(2000, 0), charge=0.3, route=["beside"]))
    assert [item.command for item in found.flights[0].items] == [Command.RETURN_TO_LAUNCH]
    assert "breaks the reserve" in found.warnings[0] and not found.present_feasible


def test_a_grounded_drone_with_a_flat_battery_starts_at_sortie_one():
    assert [flight.sortie for flight in plan(scattered(5), drone(20, charge=0.21)).flights] == [1]


def test_a_long_survey_is_split_with_no_leg_lost_and_its_state_restored():
    mission = drawn(TAKE_OFF, do(Command.CHANGE_SPEED, 1, 8), *survey(12), RETURN)
    found = plan(mission, drone(8))
    assert len(found.flights) > 1 and sorted(order(found)) == sorted(ids(mission.stops))
    filmed = set()
    for flight in found.flights:
        points = [(k, item) for k, item in enumerate(flight.items) if item.command == 16]
        for (_, one), (k, other) in zip(points, points[1:], strict=False):  # noqa: RUF007
            state = state_after(flight.items[:k])
            assert speed_m_s(state) == 8
            if any(item.command == Command.SET_TRIGGER_DISTANCE for item in state):
                filmed.add((one.lat, one.lon, other.lat, other.lon))
        assert len(state_after(flight.items[:-1])) == 1
    legs = zip(mission.stops, mission.stops[1:], strict=False)
    assert filmed == {(a.lat, a.lon, b.lat, b.lon) for a, b in legs}


def test_in_the_air_a_survey_is_flown_as_far_as_the_battery_goes():
    mission = drawn(TAKE_OFF, *survey(12), RETURN)
    route = ids(mission.stops)
    found = plan(mission, drone(10, flying=(90, 0), charge=0.7, route=route))
    assert 6 < len(order(found)) < 24 and [*order(found), *found.pending] == route


def test_a_mission_with_a_jump_is_never_split():
    points = [waypoint(*xy(each)) for each in scattered(12)]
    mission = drawn(TAKE_OFF, *points[:2], do(Command.JUMP, 1, 1), *points[2:], RETURN)
    found = plan(mission, drone(6), drone(6))
    assert len(found.flights) == 1 and "not split" in found.skipped[0].reason


def test_drones_that_would_not_help_stay_on_the_ground():
    found = plan([stop("a", 500, 0), stop("b", -500, 0)], *[drone()] * 5)
    assert sorted(flight.stops for flight in found.flights) == [("a",), ("b",)]


def test_each_drone_serves_the_stops_near_its_own_home_and_returns_there():
    away = Home(*at(5000, 0))
    found = plan([stop("there", 5100, 0), stop("here", 100, 0)], drone(), drone(home=away))
    assert [flight.stops for flight in found.flights] == [("here",), ("there",)]
    assert xy(found.flights[1].path[-1]) == pytest.approx((5000, 0), abs=0.01)


def test_stops_that_an_airborne_drone_must_leave_go_to_one_on_the_ground():
    stops = scattered(10)
    found = plan(stops, drone(10, flying=(0, 0), charge=0.4, route=ids(stops)), drone(10))
    assert not found.pending and {flight.drone for flight in found.flights} == {0, 1}


def test_stops_change_hands_only_for_a_real_gain_and_never_when_bound():
    stops = [stop("a", 1000, 0), stop("b", -1000, 0), stop("c", 10, 1000)]
    west, east = drone(flying=(-10, 0), route="bc"), drone(flying=(10, 0), route="a")
    assert sorted(plan(stops, west, east).flights[0].stops) == ["b", "c"]
    laden = drone(flying=(0, 0), route="abc")
    assert plan(stops, laden, drone(flying=(0, 0))).flights[1].stops
    bound = replace(laden, bound=frozenset("abc"))
    assert not plan(stops, bound, drone(flying=(0, 0))).flights[1].stops


def test_an_urgent_stop_goes_to_the_drone_that_is_there_first():
    stops = [*scattered(8), stop("now", 900, 0, urgent=True)]
    found = plan(stops, drone(flying=(-400, 0)), drone(flying=(400, 0)))
    assert found.flights[1].stops[0] == "now"


def test_transit_altitudes_part_two_drones_that_would_meet():
    stops = [stop("a", 500, 0), stop("b", -500, 0)]
    one = drone(flying=(-400, 100), route="a", bound=frozenset("a"))
    other = drone(flying=(400, 100), route="b", bound=frozenset("b"))
    met = Router().forecast(problem(stops, one, other)).approach
    assert met.distance_m < 1 and met.time_s == pytest.approx(44, abs=3)
    parted = problem(stops, replace(one, transit_alt_m=30.0), replace(other, transit_alt_m=50.0))
    found = Router().plan(parted, EFFORT)
    assert found.approach.distance_m == pytest.approx(22.5, abs=2.5)
    assert [round(point.alt) for point in found.flights[1].path] == [30, 50, 50, 30, 50, 50, 0]


def test_a_fixed_wing_has_no_transit_altitude():
    with pytest.raises(InputError, match="multirotor"):
        plan(scattered(3), drone(aircraft=Aircraft("fixed-wing"), transit_alt_m=80.0))


def test_a_stop_that_barely_fits_is_kept_but_not_taken_on():
    stops = [stop("a", 500, 0), stop("b", 500, 500)]
    used = 1 - plan(stops, drone(10, flying=(0, 0))).flights[0].charge_at_landing
    charge = 0.2 + used + 0.004
    assert not plan(stops, drone(10, flying=(0, 0), charge=charge, route="ab")).pending
    assert plan(stops, drone(10, flying=(0, 0), charge=charge, route="a")).pending == ("b",)


@pytest.mark.parametrize("charge", [0.5, 0.8, 0.97])
@pytest.mark.parametrize("count", [5, 25])
def test_a_grounded_drone_flies_on_the_battery_that_it_has(charge, count):
    found = plan(scattered(count), drone(7, charge=charge))
    assert found.flights[0].sortie == 0 and len(order(found)) == count


def test_a_large_job_is_dealt_out_evenly_even_with_little_search():
    stops = scattered(600, size_m=1500)
    alone, shared = plan(stops), plan(stops, *[drone()] * 3)
    assert shared.finish_s < 0.42 * alone.finish_s


def test_each_sortie_of_a_mission_drawn_with_no_ends_takes_off_and_comes_home():
    found = plan(drawn(*survey(12)), drone(8))
    assert len(found.flights) > 1 and not found.warnings
    assert {(f.items[0].command, f.items[-1].command) for f in found.flights} == {(22, 20)}


def test_a_barrier_that_the_battery_cannot_reach_stays_out_of_the_present_route():
    far_landing = waypoint(4000, 0, command=Command.LAND)
    near = waypoint(100, 0), waypoint(100, 50)
    mission = drawn(TAKE_OFF, *near, far_landing, TAKE_OFF, waypoint(0, 200), RETURN)
    whole = drone(minutes=8, flying=(0, 0), route=ids(mission.steps))
    shortened = plan(mission, whole)
    (flight,) = shortened.flights
    assert far_landing not in flight.items and not shortened.present_feasible
    job = problem(mission, drone(minutes=8, flying=(0, 0), route=flight.stops))
    forecast = Router().forecast(job)
    assert forecast.present_feasible and forecast.totals == flight.totals
    assert plan(mission, *job.drones).present_feasible
