"""What is kept in hand for a wind shift, against flights home through every such wind."""

import math
import random
from itertools import permutations

import pytest
from msgspec.structs import replace

from planner.costs.flight.model import Waypoint, flight_model
from planner.costs.flight.performance import performance
from planner.mission.aircraft import Aircraft
from planner.mission.conditions import Wind
from planner.routing.instance.wind_shift import ground_speed_m_s
from planner.routing.problem import InHand
from tests.routing.jobs import (
    HOME,
    RETURN,
    TAKE_OFF,
    at,
    drawn,
    drone,
    ids,
    order,
    plan,
    scattered,
    stop,
    survey,
)

SHIFT = InHand(wind_shift_m_s=5)
SHIFTED = [Wind(from_deg, 5) for from_deg in range(0, 360, 15)]


@pytest.mark.parametrize("from_deg", range(0, 360, 45))
def test_the_speed_allowing_for_a_shift_is_the_least_over_all_such_shifts(from_deg):
    def shifted(angle):
        north = 2 * math.cos(math.radians(from_deg)) + 4 * math.cos(math.radians(angle))
        east = 2 * math.sin(math.radians(from_deg)) + 4 * math.sin(math.radians(angle))
        return Wind(math.degrees(math.atan2(east, north)) % 360, math.hypot(north, east))

    aircraft = performance(Aircraft())
    least = min(ground_speed_m_s(aircraft, 10, 0, shifted(angle)) for angle in range(360))
    assert ground_speed_m_s(aircraft, 10, 0, Wind(from_deg, 2), 4) == pytest.approx(least, abs=0.01)


class Turnabouts:
    """The most energy that a route takes if the drone turns home at any stop, in any such wind."""

    def __init__(self, aircraft, stops):
        self.calm = flight_model(aircraft)
        self.points = {each.id: Waypoint(each.lat, each.lon, each.alt) for each in stops}
        models = [flight_model(aircraft, None, wind) for wind in SHIFTED]
        self.home_wh = {
            name: max(m.fly([point, *m.return_path(point, HOME)]).energy_wh[-1] for m in models)
            for name, point in self.points.items()
        }

    def worst_wh(self, route):
        path = [Waypoint(*at(100, 100), 30), *map(self.points.get, route)]
        out_wh = self.calm.fly(path).energy_wh[1:]
        return max(wh + self.home_wh[name] for wh, name in zip(out_wh, route, strict=True))


@pytest.mark.parametrize("seed", range(6))
def test_the_most_valuable_route_from_which_home_stays_in_reach_is_flown(seed):
    rng = random.Random(seed)
    stops = [replace(each, priority=rng.randint(1, 9)) for each in scattered(5, seed)]
    values = {each.id: each.priority for each in stops}
    flying = replace(drone(10, flying=(100, 100), charge=0.7), in_hand=SHIFT)
    usable_wh = performance(flying.aircraft).usable_wh
    turnabouts = Turnabouts(flying.aircraft, stops)
    routes = (route for count in range(1, 6) for route in permutations(values, count))
    best = max(sum(map(values.get, r)) for r in routes if turnabouts.worst_wh(r) <= usable_wh(0.68))

    route = order(plan(stops, flying))
    assert sum(map(values.get, route)) >= best
    assert turnabouts.worst_wh(route) <= usable_wh(0.71)  # it stops at the turn, and so takes more


def test_a_route_that_fits_only_one_way_round_goes_to_its_far_stop_first():
    stops = [stop("near", 0, 150), stop("middle", 200, 250), stop("far", 800, 0)]
    flying = replace(drone(10, flying=(0, 0), charge=0.7), route=("near", "middle", "far"))
    assert plan(stops, flying).present_feasible
    found = plan(stops, replace(flying, in_hand=SHIFT))
    assert not found.present_feasible and list(order(found)) == ["far", "middle", "near"]


@pytest.mark.parametrize("charge", [1.0, 0.97])
def test_a_long_survey_starts_on_the_present_battery_in_spite_of_what_is_kept_in_hand(charge):
    mission = drawn(TAKE_OFF, *survey(12), RETURN)
    found = plan(mission, drone(8, charge=charge, in_hand=replace(SHIFT, errors=0.03)))
    assert order(found) == ids(mission.stops) and found.flights[0].sortie == 0
    assert all(flight.spare_charge >= 0 for flight in found.flights)
