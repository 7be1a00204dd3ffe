"""Loads, pairs, windows and ends, measured on the plan's items and against brute force."""

import itertools
import math
import random

import pytest
from msgspec.structs import replace

from mavlink_bridge.items import Command
from mavlink_bridge.limits import Geofence, ReturnRule, VehicleLimits
from planner.actions import Action
from planner.costs.objective import Objective
from planner.mission.aircraft import Aircraft
from planner.mission.model import Position
from planner.routing.router import Router
from tests.routing.jobs import HOME, at, circle, drone, order, plan, problem, scattered, stop, xy


def carrier(capacity_kg=5.0, minutes=None, mass_kg=6.0, **more):
    aircraft = Aircraft(capacity_kg=capacity_kg, endurance_min=minutes, mass_kg=mass_kg)
    return drone(aircraft=aircraft, **more)


def sorties(found):
    return [list(flight.stops) for flight in found.flights]


def reasons(found):
    return {each.id: each.reason for each in found.skipped} | found.reasons


def test_sorties_reload_and_the_plan_says_what_to_load():
    found = plan([replace(each, deliver_kg=2.0) for each in scattered(6)], carrier())
    assert [len(each) for each in sorties(found)] == [2, 2, 2]
    for flight in found.flights:
        assert flight.parcels_kg == dict.fromkeys(flight.stops, 2.0) and flight.load_kg == 4


def test_what_is_collected_must_fit_beside_what_is_still_to_deliver():
    stops = [stop("near", 100, 0, collect_kg=4), stop("far", 500, 0, deliver_kg=4)]
    assert sorties(plan(stops, carrier())) == [["far", "near"]]


def test_a_parcel_carried_all_the_way_costs_what_the_same_payload_does():
    carried = plan([stop("a", 900, 0, deliver_kg=3, collect_kg=3)], carrier())
    fixed = plan([stop("a", 900, 0)], drone(aircraft=Aircraft(mass_kg=6, payload_kg=3)))
    empty = plan([stop("a", 900, 0)], carrier())
    assert carried.totals.energy_wh == pytest.approx(fixed.totals.energy_wh)
    assert carried.totals.energy_wh == pytest.approx(1.5**1.5 * empty.totals.energy_wh)


@pytest.mark.parametrize("objective", [Objective(), Objective(energy=1)])
@pytest.mark.parametrize("heavy", ["left", "right"])
def test_the_heavy_parcel_goes_first(heavy, objective):
    spots = {"left": (-200, 400), "top": (0, 700), "right": (200, 400)}
    stops = [stop(i, *spot, deliver_kg=4 if i == heavy else 0.2) for i, spot in spots.items()]
    assert order(plan(stops, carrier(), objective=objective))[0] == heavy


def test_a_parcel_above_every_capacity_is_skipped_with_its_pair_and_holds_up_nothing():
    stops = [
        stop("piano", 100, 0, deliver_kg=9),
        stop("crate", 0, 100, collect_kg=7),
        stop("shop", 0, 200, after="crate"),
        stop("big", 200, 0, deliver_kg=6),
    ]
    found = plan(stops, carrier(5), carrier(6))
    assert [(f.drone, f.stops) for f in found.flights] == [(1, ("big",))]
    assert "9 kg is above the capacity" in reasons(found)["piano"]
    assert "after crate" in reasons(found)["shop"]


def test_a_stop_that_is_in_range_only_without_its_parcel_is_skipped():
    found = plan([stop("light", 2000, 0), stop("heavy", 0, 2000, deliver_kg=5)], carrier(5, 11))
    assert order(found) == ["light"] and "out of range" in reasons(found)["heavy"]


def test_in_the_air_only_what_is_on_board_is_delivered_and_a_new_order_waits_or_goes_to_another():
    stops = [stop("held", 500, 0, deliver_kg=2), stop("new", 400, 0, deliver_kg=1)]
    flying = carrier(flying=(100, 0), route=["held"], on_board=frozenset({"held"}), load_kg=2)
    alone = plan(stops, flying)
    assert order(alone) == ["held"] and "not on board" in reasons(alone)["new"]
    assert sorties(plan(stops, flying, carrier())) == [["held"], ["new"]]


def test_a_parcel_that_the_battery_leaves_on_board_is_reported():
    flying = carrier(5, 10, flying=(0, 0), charge=0.4, on_board=frozenset({"far"}), load_kg=1)
    found = plan([stop("far", 1200, 0, deliver_kg=1)], flying)
    assert found.pending == ("far",) and "far is on board" in " ".join(found.warnings)


def test_a_parcel_is_not_collected_if_its_drop_cannot_be_flown():
    stops = [stop("lab", 100, 0, collect_kg=1), stop("ward", 300, 300, after="lab")]
    found = plan(stops, zones=(circle("z", 300, 300, 50),))
    assert not found.flights and "its parcel is for ward" in reasons(found)["lab"]


def test_an_urgent_drop_goes_first_with_its_pick_up():
    pair = [stop("lab", 900, 0, collect_kg=3), stop("ward", -900, 0, after="lab", urgent=True)]
    rest = [replace(each, deliver_kg=1.0) for each in scattered(9)]
    found = plan([*rest, *pair], carrier())
    assert order(found)[:2] == ["lab", "ward"] and len(order(found)) == 11


def test_a_window_puts_the_launch_off_in_place_of_hovering():
    (flight,) = plan([stop("a", 500, 0, earliest_s=900)], drone(10)).flights
    assert flight.arrivals_s[0] == pytest.approx(900) and not flight.waits_s
    assert flight.launch_s > 800 and flight.totals.duration_s < 200


def test_a_long_gap_between_windows_is_spent_on_the_ground_and_a_short_one_in_the_air():
    def job(opens_s):
        return [stop("a", 500, 0, deadline_s=90), stop("b", 520, 0, earliest_s=opens_s)]

    assert sorties(plan(job(3600))) == [["a"], ["b"]]
    (flight,) = plan(job(130)).flights
    held_s = flight.items[flight.owners.index("b")].params[0]
    assert 30 < held_s == flight.waits_s["b"] and 130 <= flight.arrivals_s[1] < 131


def test_hovering_for_a_window_counts_against_the_battery():
    def flown(opens_s):
        return order(plan([stop("a", 300, 0, earliest_s=opens_s)], drone(10, flying=(0, 0))))

    assert flown(300) == ["a"] and flown(480) == []


def test_a_wing_circles_while_it_waits():
    wing = drone(aircraft=Aircraft("fixed-wing"), flying=(0, 0))
    (flight,) = plan([stop("a", 900, 0, earliest_s=200)], wing).flights
    assert flight.items[0].command == Command.LOITER_TIME and flight.items[0].params[0] > 100


END = Position(*at(2000, 0))


def landings(found):
    return [round(xy(flight.path[-1])[0]) for flight in found.flights]


@pytest.mark.parametrize("minutes", [None, 30])
def test_a_route_that_ends_elsewhere_is_ordered_towards_its_end_and_lands_there(minutes):
    stops = [
        stop(f"s{k}", 100 * k, 60 * (k % 2)) for k in random.Random(1).sample(range(1, 20), 19)
    ]
    found = plan(stops, drone(minutes), end=END)
    assert order(found)[-1] == "s19" and landings(found) == [2000]
    last = found.flights[0].items[-1]
    assert (last.command, last.lat, last.lon) == (Command.LAND, END.lat, END.lon)


def test_only_the_last_sortie_ends_elsewhere_and_it_serves_what_only_it_can_reach():
    stops = [stop("behind", -1200, 0), stop("beyond", 2400, 0)]
    found = plan(stops, drone(8), end=END)
    assert sorties(found) == [["behind"], ["beyond"]] and landings(found) == [0, 2000]


def test_a_drone_that_cannot_reach_the_end_from_its_last_stop_flies_there_from_home():
    found = plan([stop("behind", -1200, 0)], drone(8), end=END)
    assert sorties(found) == [["behind"], []] and landings(found) == [0, 2000]


@pytest.mark.parametrize(
    ("own", "more", "why"),
    [
        (drone(3), {}, "battery"),
        (drone(limits=VehicleLimits(fence=Geofence(max_distance_m=900))), {}, "fence"),
        (drone(), {"zones": (circle("z", 2000, 0, 50),)}, "zone"),
    ],
)
def test_an_end_that_cannot_be_reached_is_given_up_with_a_warning(own, more, why):
    found = plan([stop("a", 200, 0)], own, end=END, **more)
    assert landings(found) == [0] and order(found) == ["a"]
    assert any("job's end" in each and why in each for each in found.warnings)


@pytest.mark.parametrize(
    "limits",
    [
        VehicleLimits(returns=ReturnRule(rally_points=(at(600, 0),))),
        VehicleLimits(fence=Geofence(max_height_m=13)),
    ],
)
def test_the_way_home_is_a_landing_if_a_return_could_go_astray_or_too_high(limits):
    (flight,) = plan([stop("a", 500, 0, 12)], drone(limits=limits)).flights
    last = flight.items[-1]
    assert (last.command, last.lat, last.lon) == (Command.LAND, HOME.lat, HOME.lon)
    assert max(point.alt for point in flight.path) <= 13


def test_mission_files_are_never_cut_between_a_pick_up_and_its_drop():
    stops = [stop(f"s{k}", 100 * k, 0, collect_kg=1.0 * (k % 2)) for k in range(1, 9)]
    stops[1::2] = [replace(s, after=stops[2 * k].id) for k, s in enumerate(stops[1::2])]
    found = plan(stops, carrier(1, items_a_sortie=5))
    assert sorted(sorties(found)) == [[f"s{k}", f"s{k + 1}"] for k in (1, 3, 5, 7)]


def mixed_job(seed):
    rng = random.Random(seed)
    a, b, c, d, e = (replace(s, hold_s=rng.choice([0, 8])) for s in scattered(5, seed, 600))
    opens_s = rng.uniform(100, 700)
    return [
        replace(a, deliver_kg=rng.uniform(1, 4), actions=(Action("release"),), priority=2),
        replace(b, deliver_kg=rng.uniform(1, 4), deadline_s=rng.uniform(130, 400)),
        replace(c, collect_kg=rng.uniform(1, 4)),
        replace(d, after=c.id, earliest_s=opens_s, deadline_s=opens_s + rng.uniform(60, 400)),
        replace(e, collect_kg=rng.uniform(0, 2), earliest_s=rng.uniform(0, 300)),
    ]


def cost_of(flights, stops):
    """The priority lost to lateness, then flight time with a twentieth of the parcels' share."""
    by_id, lost, cost_s = {each.id: each for each in stops}, 0.0, 0.0
    for flight in flights:
        for id_, at_s in zip(flight.stops, flight.arrivals_s, strict=True):
            lost += by_id[id_].priority / 2 * (at_s > (by_id[id_].deadline_s or math.inf))
        cost_s += 0.95 * flight.totals.duration_s + 0.05 * flight.totals.energy_wh * 3600 / 200
    return lost, cost_s


def brute_force(stops, own):
    """Every order, cut into sorties in every way. The flight model times each as it is given."""
    router = Router()

    def fly(route, start_s):
        def left(time_s):
            return None if time_s is None else max(time_s - start_s, 0.0)

        later = [
            replace(s, earliest_s=left(s.earliest_s), deadline_s=left(s.deadline_s)) for s in route
        ]
        held = replace(own, route=tuple(s.id for s in route))
        (flight,) = router.forecast(problem(later, held, keep_order=True)).flights
        return flight, [
            replace(s, deadline_s=s.deadline_s if s.deadline_s != 0 else 1e-9) for s in later
        ]

    def is_allowed(route):
        load_kg, carried = sum(s.deliver_kg for s in route), {}
        loads_kg = [load_kg]
        for each in route:
            if each.after and each.after not in carried:
                return False
            carried[each.id] = each.collect_kg
            load_kg += each.collect_kg - each.deliver_kg - carried.get(each.after, 0)
            loads_kg.append(load_kg)
        has_drops = all(s in route for s in stops if s.after in carried)
        return has_drops and max(loads_kg) <= own.aircraft.capacity_kg

    def best(left, start_s):
        options = [(math.inf, 0.0) if left else (0.0, 0.0)]
        for size in range(1, len(left) + 1):
            for route in filter(is_allowed, itertools.permutations(left, size)):
                flight, shifted = fly(route, start_s)
                if flight.charge_at_landing >= 0.2:
                    rest = best(
                        [s for s in left if s not in route], start_s + flight.finish_s + 120
                    )
                    options.append(
                        tuple(map(sum, zip(cost_of([flight], shifted), rest, strict=True)))
                    )
        return min(options)

    return best(stops, 0.0)


@pytest.mark.parametrize("seed", range(4))
def test_a_small_job_with_every_constraint_matches_brute_force(seed):
    stops, own = mixed_job(seed), carrier(5, 14)
    found = plan(stops, own)
    assert len(order(found)) == 5
    assert cost_of(found.flights, stops) == pytest.approx(brute_force(stops, own), rel=0.002)


def test_pairs_that_overlap_are_taken_apart_to_fit_the_mission_space():
    firsts = [stop(f"p{k}", 100 * k, 0, collect_kg=1) for k in (1, 2, 3)]
    seconds = [stop(f"d{k}", 300 + 100 * k, 0, after=f"p{k}") for k in (1, 2, 3)]
    found = plan([*firsts, *seconds], carrier(items_a_sortie=5))
    assert sorted(sorties(found)) == [[f"p{k}", f"d{k}"] for k in (1, 2, 3)]


def test_an_urgent_stop_does_not_wait_for_another_stops_window():
    stops = [stop("now", 500, 0, urgent=True), stop("later", 520, 0, earliest_s=1500)]
    found = plan(stops, drone(12))
    assert sorties(found) == [["now"], ["later"]] and found.flights[0].launch_s == 0


def test_a_stop_that_is_late_in_any_case_costs_no_other_its_place():
    stops = [replace(s, earliest_s=150.0 * k) for k, s in enumerate(scattered(8, size_m=800))]
    stops[:3] = [replace(s, deadline_s=s.earliest_s + 1) for s in stops[:3]]
    assert len(order(plan(stops, drone(10)))) == 8
