import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner.costs.endpoints import MAX_ENDPOINTS, Endpoint
from planner.costs.flight.model import Waypoint, flight_model
from planner.costs.legs.layers import LegRequest, even_slope
from planner.costs.objective import Objective
from planner.costs.table import CostTable
from planner.errors import InputError
from planner.mission.aircraft import Aircraft
from planner.mission.conditions import Wind
from tests.costs.scenes import Field, bends, table_of

FIELD = Field()
CALM = flight_model(Aircraft())
WINDY = flight_model(Aircraft(battery_wh=90), "px4", Wind(40, 5))
MIXED = Objective(distance=1, time=2, energy=1, wear=1, risk=0.1)
SEEDS = st.integers(0, 10**6)


def random_place(rng):
    is_fixed = rng.random() < 0.5
    return FIELD.place(*rng.uniform(-600, 600, 2), rng.uniform(20, 60), is_fixed=is_fixed)


@settings(max_examples=20)
@given(SEEDS, st.integers(0, 5))
def test_a_patched_table_equals_one_built_afresh(seed, zone_count):
    rng = np.random.default_rng(seed)
    zones = [
        FIELD.random_zone(rng, str(k), risk=0.02 if k == 3 else None) for k in range(zone_count)
    ]
    places = {key: random_place(rng) for key in range(6)}
    table = table_of(places, zones)
    for step in range(10):
        key = list(places)[rng.integers(len(places))]
        action = rng.choice(["add", "move", "remove", "exchange"])
        if action in ("remove", "exchange") and len(places) > 2:
            del places[key]
        if action != "remove":
            places[key if action == "move" else 100 + step] = random_place(rng)
        table.set_endpoints(places)
        if rng.random() < 0.3:
            zones = [*zones[rng.integers(2) :], FIELD.random_zone(rng, f"new {step}")]
            table.set_zones(zones, 10.0)
        if rng.random() < 0.7:
            table.objective(WINDY, MIXED)
    fresh, rows = table_of(places, zones), table.rows(places)
    for matrix in (lambda t: t.distance_m(), lambda t: t.objective(WINDY, MIXED)):
        assert matrix(table)[np.ix_(rows, rows)] == pytest.approx(matrix(fresh), rel=5e-3)
    assert [table.blocked(key) for key in places] == [fresh.blocked(key) for key in places]


@given(
    SEEDS,
    st.sampled_from(["multirotor", "fixed-wing", "vtol"]),
    st.sampled_from(["ardupilot", "px4"]),
    st.floats(0, 6),
)
def test_the_matrices_track_the_flown_route_and_never_promise_less_energy(
    seed, kind, autopilot, wind_m_s
):
    rng = np.random.default_rng(seed)
    model = flight_model(Aircraft(kind=kind), autopilot, Wind(rng.uniform(0, 360), wind_m_s))
    count = rng.integers(1, 12)
    angles, radii = np.sort(rng.uniform(0, 6.28, count)), rng.uniform(400, 900, count)
    stops = [
        FIELD.place(r * math.cos(a), r * math.sin(a), rng.uniform(20, 50))
        for a, r in zip(angles, radii, strict=True)
    ]
    home = FIELD.place(0, 0, 30)
    table = table_of([home, *stops], [FIELD.circle("z", 200, 100, 80)])
    route, holds_s = [*range(count + 1), 0], [0.0, *rng.choice([0.0, 5.0], count), 0.0]
    path = [Waypoint(home.lat, home.lon, 0, ground=True), Waypoint(*home[:3])]
    for (before, key), hold_s in zip(pairwise(route), holds_s[1:], strict=True):
        a, b = ([home, *stops][end] for end in (before, key))
        leg = LegRequest((a, b), bends(table, before, key), None, None, a.alt, b.alt, None)
        detour = even_slope(leg)[1:-1]
        path += [Waypoint(point.lat, point.lon, point.alt) for point in detour]
        path.append(Waypoint(*[home, *stops][key][:3], hold_s=hold_s))
    flown = model.fly(path + model.return_path(path[-1], home)).totals
    extras = [model.takeoff(30), model.landing(30), *map(model.hold, holds_s)]
    energy_wh = sum(table.energy_wh(model)[leg] for leg in pairwise(route)) + sum(
        e.energy_wh for e in extras
    )
    time_s = sum(table.duration_s(model)[leg] for leg in pairwise(route)) + sum(
        e.duration_s for e in extras
    )
    assert flown.energy_wh <= energy_wh <= 1.2 * flown.energy_wh
    assert time_s == pytest.approx(flown.duration_s, rel=0.08)


def test_a_wing_in_a_wind_has_an_asymmetry_that_cancels_round_a_loop():
    rng = np.random.default_rng(0)
    table = table_of([FIELD.place(*rng.uniform(-3000, 3000, 2)) for _ in range(6)])
    times_s = table.duration_s(flight_model(Aircraft(kind="fixed-wing"), None, Wind(70, 9)))
    skew_s = times_s - times_s.T
    assert np.abs(skew_s).max() > 100
    assert skew_s == pytest.approx(skew_s[0][None, :] - skew_s[0][:, None], abs=1e-3)


@pytest.mark.parametrize(
    "objective", [Objective(), Objective(distance=1), Objective(energy=1, wear=1, join="product")]
)
def test_a_leg_into_too_strong_a_wind_is_forbidden_with_a_reason(objective):
    model = flight_model(Aircraft(), None, Wind(90, 12))
    table = table_of([FIELD.place(0, 0), FIELD.place(500, 0)])
    assert np.isinf(table.objective(model, objective)).tolist() == [[False, True], [False, False]]
    assert "wind (12 m/s from 90°)" in table.why_not(0, 1, model)
    assert table.why_not(1, 0, model) is None


def test_a_leg_is_flown_at_the_speed_of_the_place_it_leads_to():
    times_s = table_of([FIELD.place(0, 0), FIELD.place(2000, 0, speed_m_s=4)]).duration_s(CALM)
    assert (times_s[0, 1], times_s[1, 0]) == pytest.approx((500, 200), abs=3)


def test_joined_criteria_are_normalised_so_that_weights_have_no_unit():
    table = table_of([FIELD.place(0, 0), FIELD.place(300, 0, alt=130)])
    by_time_m = 10 * table.duration_s(CALM)[0, 1]
    total = table.objective(CALM, Objective(distance=30, time=10))[0, 1]
    product = table.objective(CALM, Objective(distance=3, time=1, join="product"))[0, 1]
    assert total == pytest.approx(0.75 * 300 + 0.25 * by_time_m)
    assert product == pytest.approx(300**0.75 * by_time_m**0.25)
    wear_s = table.objective(CALM, Objective(wear=2))[0, 1]
    assert wear_s == pytest.approx(by_time_m / 10 + 5 + 100)


def test_a_table_follows_a_job_to_another_continent():
    table, other = table_of([FIELD.place(0, 0), FIELD.place(9, 0)]), Field(-35, 149)
    table.distance_m()
    table.set_zones([other.circle("z", 0, 0, 50)], 10.0)
    table.set_endpoints({"a": other.place(-200, 0), "b": other.place(200, 0)})
    assert bends(table, "a", "b")


def test_tables_of_no_place_and_of_one_work():
    table = table_of([], [FIELD.circle("z", 0, 0, 50)])
    assert table.objective(WINDY, MIXED).shape == (0, 0)
    table.set_endpoints({"only": FIELD.place(60.5, 0)})
    assert table.objective(WINDY, MIXED).tolist() == [[0.0]]
    table.set_endpoints({})
    assert table.distance_m().shape == (0, 0)


def test_too_many_places_are_refused_and_change_nothing():
    table = table_of([FIELD.place(0, 0)])
    with pytest.raises(InputError, match="limit is 120,000"):
        table.set_endpoints({key: Endpoint(0, 0, 0) for key in range(MAX_ENDPOINTS + 1)})
    assert table.distance_m().shape == (1, 1)


@pytest.mark.parametrize("margin_m", [-1.0, math.nan, 1e9])
def test_a_senseless_margin_is_refused(margin_m):
    with pytest.raises(InputError, match="margin"):
        CostTable().set_zones([], margin_m)


@pytest.mark.parametrize("weights", [{"time": -1}, {"risk": math.nan}, {"join": "mean"}])
def test_a_senseless_objective_is_refused_by_its_key(weights):
    with pytest.raises(InputError, match=f"objective.{next(iter(weights))}"):
        Objective(**weights)


def test_a_vertical_leg_keeps_its_climb_when_it_is_patched_in_among_zones():
    places = [FIELD.place(x, 0) for x in (-200, 200, 300)]
    table = table_of(places, [FIELD.circle("z", 0, 0, 50)])
    table.duration_s(CALM)
    table.set_endpoints(dict(enumerate([*places, FIELD.place(-200, 0, alt=130)])))
    assert table.duration_s(CALM)[0, 3] == pytest.approx(100 / 2.5 + 2.5)
