"""A job too large for a matrix is priced, and planned, as a small one is."""

import random

import numpy as np
import pytest
from msgspec.structs import replace

from planner.costs import table as cost_table
from planner.costs.endpoints import Endpoint
from planner.costs.flight.model import flight_model
from planner.costs.objective import Objective
from planner.mission.aircraft import Aircraft
from planner.mission.conditions import Wind
from planner.mission.model import Position
from planner.routing.instance import estimates
from planner.routing.solve import tour
from tests.routing.jobs import at, circle, drone, ids, order, plan, polygon, scattered, stop

WALL = polygon("wall", (-300, 100), (250, 100), (250, 130), (-300, 130))
ZONES = (WALL, circle("pond", 100, -200, 80), circle("home", 0, 0, 15))


def with_no_matrix(monkeypatch):
    for module in (cost_table, estimates, tour):
        monkeypatch.setattr(module, "MOST_ROWS_IN_A_MATRIX", 10)


@pytest.mark.parametrize("zones", [ZONES, (*ZONES, circle("town", -200, -200, 150, risk=0.05))])
def test_legs_that_are_priced_on_demand_cost_what_the_matrix_says(monkeypatch, zones):
    rng, model = random.Random(1), flight_model(Aircraft(endurance_min=20), None, Wind(40, 4))
    places = [Endpoint(*at(0, 0), 30, is_fixed=True)]
    places += [Endpoint(*at(rng.uniform(-400, 400), rng.uniform(-400, 400)), 30) for _ in range(60)]

    def costs():
        table, every = cost_table.CostTable(), np.arange(len(places) - 5)
        table.set_zones(zones, 10)
        for chosen in (places[:-5], [places[0], *places[6:]]):
            table.set_endpoints({place: place for place in chosen})
            legs = table.energy_wh(model), table.objective(model, Objective(distance=1))
            found = np.array([each[every[:, None], every] for each in legs])
        return found

    whole = costs()
    with_no_matrix(monkeypatch)
    assert np.isinf(whole).any() and costs() == pytest.approx(whole, rel=1e-4)


STOPS = scattered(120)
LOADED = [replace(each, deliver_kg=0.1) for each in STOPS]


@pytest.mark.parametrize(
    ("stops", "fleet", "more"),
    [
        (STOPS, [drone()], {"zones": ZONES}),
        (STOPS, [drone(12)], {"zones": ZONES, "wind": Wind(40, 3)}),
        (STOPS, [drone(20)] * 3, {}),
        (STOPS, [drone(20)], {"end": Position(*at(900, 0))}),
        (LOADED, [drone(aircraft=Aircraft(capacity_kg=5))], {}),
    ],
)
def test_a_plan_with_no_matrix_serves_as_much_and_is_nearly_as_quick(
    monkeypatch, stops, fleet, more
):
    small = plan(stops, *fleet, **more)
    with_no_matrix(monkeypatch)
    large = plan(stops, *fleet, **more)
    assert sorted(order(large)) == sorted(order(small))
    assert large.totals.duration_s < 1.15 * small.totals.duration_s


def test_in_flight_a_new_stop_is_put_in_and_the_battery_is_kept(monkeypatch):
    route = order(plan(STOPS))
    with_no_matrix(monkeypatch)
    stops = [*STOPS, stop("new", 50, 50, urgent=True)]
    whole = plan(stops, drone(flying=(0, 0), route=route), loose=frozenset({"new"}))
    assert sorted(order(whole)) == sorted(ids(stops)) and order(whole)[0] == "new"
    (flight,) = plan(stops, drone(10, flying=(0, 0), route=route), loose=frozenset({"new"})).flights
    assert 0.2 <= flight.charge_at_landing < 0.25 and len(flight.stops) > 35


def test_more_new_stops_than_are_inserted_one_by_one_are_all_flown(monkeypatch):
    with_no_matrix(monkeypatch)
    flying = drone(flying=(0, 0), route=ids(STOPS[:20]))
    found = plan(STOPS, flying, loose=frozenset(ids(STOPS[20:])))
    assert sorted(order(found)) == sorted(ids(STOPS))
