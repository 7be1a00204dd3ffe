import json
import math
from functools import cache
from itertools import combinations, permutations

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

from planner.costs.endpoints import Endpoint
from planner.costs.flight.model import flight_model
from planner.costs.objective import Objective
from planner.mission.aircraft import Aircraft
from planner.mission.conditions import Zone
from tests.costs.scenes import Field, bends, length_m, table_of

FIELD = Field()
MODEL = flight_model(Aircraft())
SITES = [(47.4, 8.5), (-17.0, 179.999), (80.0, -30.0), (0.0, 0.0)]
SEEDS = st.integers(0, 10**6)


@given(SEEDS, st.sampled_from(SITES), st.sampled_from([0.0, 2.0, 10.0, 35.0]), st.booleans())
def test_no_leg_comes_inside_a_margin(seed, site, margin_m, fenced):
    rng, field = np.random.default_rng(seed), Field(*site)
    zones = [field.random_zone(rng, str(k)) for k in range(rng.integers(1, 12))]
    if fenced:
        zones.append(field.random_zone(rng, "fence", 50, (700, 900), keep_in=True))
    places = [field.place(*rng.uniform(-600, 600, 2)) for _ in range(8)]
    table = table_of(places, zones, margin_m)
    for key, place in enumerate(places):
        clearance_m = min(field.clearance_m(zone, [place]) for zone in zones)
        if clearance_m <= margin_m:
            assert table.blocked(key)
        elif table.blocked(key):
            assert "hemmed in" in table.blocked(key)
    for a, b in combinations(range(8), 2):
        if math.isinf(table.distance_m()[a, b]):
            assert table.why_not(a, b, MODEL)
            continue
        path = [places[a], *bends(table, a, b), places[b]]
        assert min(field.clearance_m(zone, path) for zone in zones) > max(margin_m - 0.002, 0)
        assert length_m(path) <= table.distance_m()[a, b] + 0.01
        assert table.distance_m()[a, b] == pytest.approx(table.distance_m()[b, a])


@pytest.mark.parametrize("seed", range(6))
def test_detours_are_as_short_as_on_a_full_visibility_graph(seed):
    rng = np.random.default_rng(seed)
    zones = [FIELD.random_zone(rng, str(k), 300, (60, 160)) for k in range(7)]
    zones = [zone for zone in zones if 0 < len(zone.polygon) < 40]
    shapes = [shapely.Polygon([FIELD.proj(*v[::-1]) for v in zone.polygon]) for zone in zones]
    union = shapely.union_all(shapes)
    ends = [xy for xy in rng.uniform(-450, 450, (14, 2)) if union.distance(shapely.Point(xy)) > 1]
    nodes = np.vstack([ends, shapely.get_coordinates(union)])
    lines = shapely.linestrings(np.stack(np.broadcast_arrays(nodes[:, None], nodes), axis=2))
    weights = np.where(shapely.intersects(lines, union.buffer(-1e-6)), 0, shapely.length(lines))
    best_m = shortest_path(weights)[: len(ends), : len(ends)]
    table = table_of([FIELD.place(*xy) for xy in ends], zones, margin_m=0.0)
    assert (best_m > shapely.length(lines)[: len(ends), : len(ends)] + 1).any()
    assert table.distance_m() == pytest.approx(best_m, abs=0.6)


@pytest.mark.parametrize("radius_m", [15, 100, 3000])
def test_the_way_round_a_circle_is_near_the_tangents_and_arc_with_few_waypoints(radius_m):
    clear_m = radius_m + 10
    places = [FIELD.place(-2 * clear_m, 0), FIELD.place(2 * clear_m, 0)]
    table = table_of(places, [FIELD.circle("c", 0, 0, radius_m)])
    exact_m = clear_m * (2 * math.sqrt(3) + math.pi / 3)
    assert exact_m <= table.distance_m()[0, 1] <= 1.005 * exact_m
    assert len(bends(table, 0, 1)) <= (3 if radius_m <= 100 else 11)


def shortest_tour_m(legs_m):
    @cache
    def onward_m(here, left):
        ways_m = (legs_m[here][stop] + onward_m(stop, left - {stop}) for stop in left)
        return min(ways_m, default=legs_m[here][0])

    return onward_m(0, frozenset(range(1, len(legs_m))))


def test_the_hku_plan_is_within_one_percent_of_its_published_lengths(data):
    plan = json.loads((data / "missions" / "qgc_hku_exclusion_circles.plan").read_text())
    fence = plan["geoFence"]
    zones = [Zone("in", tuple(map(tuple, fence["polygons"][0]["polygon"])), keep_in=True)]
    for circle in (entry["circle"] for entry in fence["circles"]):
        zones.append(Zone("out", center=tuple(circle["center"]), radius_m=circle["radius"]))
    items = [item for item in plan["mission"]["items"] if item["command"] in (16, 22)]
    places = [Endpoint(*item["params"][4:], is_fixed=item["command"] == 22) for item in items]
    legs_m = table_of(places, zones, margin_m=5.0).distance_m()
    as_given_m = sum(legs_m[k - 1, k] for k in range(len(places)))
    assert as_given_m == pytest.approx(4656, rel=0.01)
    assert shortest_tour_m(legs_m) == pytest.approx(4136, rel=0.01)


def test_a_concave_zone_is_left_by_its_mouth():
    cup = [
        (-100, -100),
        (100, -100),
        (100, 100),
        (60, 100),
        (60, -60),
        (-60, -60),
        (-60, 100),
        (-100, 100),
    ]
    places = [FIELD.place(0, 0, alt=20), FIELD.place(0, -200, alt=60)]
    detour = bends(table_of(places, [FIELD.polygon("cup", cup)]), 0, 1)
    corners = np.abs([FIELD.xy(point) for point in detour])
    assert corners == pytest.approx(np.array([(50, 110), (110, 110), (110, 110)]), abs=0.1)


def test_each_unreachable_stop_has_its_reason():
    zones = [
        FIELD.circle("tower", 0, 0, 50),
        FIELD.box("river", 300, -2000, 320, 2000),
        FIELD.circle("field", 0, 0, 1000, keep_in=True),
    ]
    spots = {"home": -200, "in": 10, "near": 55, "beyond": 500, "out": -1200, "edge": -995}
    table = table_of({key: FIELD.place(x, 0) for key, x in spots.items()}, zones)
    assert {key: table.why_not("home", key, MODEL) for key in spots} == {
        "home": None,
        "in": "inside no-fly zone tower",
        "near": "within the 10 m margin of no-fly zone tower",
        "beyond": "cut off by no-fly zone river",
        "out": "outside the fence field",
        "edge": "within the 10 m margin of the fence field",
    }
    assert np.isinf(table.duration_s(MODEL)[0, 1:]).all()
    table.set_zones([], 10.0)
    assert np.isfinite(table.duration_s(MODEL)).all()


def test_a_start_inside_a_zone_leaves_by_the_shortest_way():
    places = [FIELD.place(80, 10, is_fixed=True), FIELD.place(-300, 0)]
    zone = FIELD.box("z", -100, -100, 100, 100)
    table = table_of(places, [zone])
    detour = bends(table, 0, 1)
    assert FIELD.xy(detour[0]) == pytest.approx((110, 10), abs=0.1)
    assert FIELD.clearance_m(zone, [*detour, places[1]]) >= 10
    assert bends(table, 1, 0) == detour[::-1]


def test_a_start_outside_the_fence_comes_back_by_the_shortest_way():
    places = [FIELD.place(150, 20, is_fixed=True), FIELD.place(0, -50)]
    table = table_of(places, [FIELD.box("f", -100, -100, 100, 100, keep_in=True)])
    assert [FIELD.xy(point) for point in bends(table, 0, 1)] == [pytest.approx((90, 20), abs=0.1)]


def test_a_home_in_the_margin_is_reached_without_coming_nearer_to_the_zone():
    zone = FIELD.box("z", -100, -100, 100, 100)
    home = FIELD.place(103, 0, is_fixed=True)
    places = {"home": home, "stop": FIELD.place(104, 400), "above": home._replace(alt=60)}
    table = table_of(places, [zone])
    detour = bends(table, "stop", "home")
    assert FIELD.clearance_m(zone, [places["stop"], *detour]) >= 10
    assert FIELD.xy(detour[-1]) == pytest.approx((110, 0), abs=0.1)
    assert bends(table, "home", "above") == []


def test_a_drone_that_is_cutting_a_corner_does_not_sidestep():
    places = [FIELD.place(109, 95, is_fixed=True), FIELD.place(130, 400)]
    assert bends(table_of(places, [FIELD.box("z", -100, -100, 100, 100)]), 0, 1) == []


def test_a_stop_that_keeps_the_margin_but_not_the_outline_is_flown():
    zone = FIELD.box("z", -100, -100, 100, 100)
    places = [FIELD.place(108, 108), FIELD.place(-300, -250)]
    path = [places[0], *bends(table_of(places, [zone]), 0, 1), places[1]]
    assert FIELD.clearance_m(zone, path) >= 10


def test_a_zone_beside_the_job_counts_when_the_way_round_another_meets_it():
    zones = [FIELD.box("wall", -10, -900, 10, 300), FIELD.box("next", -200, 290, 200, 500)]
    places = [FIELD.place(-100, 0), FIELD.place(100, 0)]
    path = [places[0], *bends(table_of(places, zones), 0, 1), places[1]]
    assert min(FIELD.clearance_m(zone, path) for zone in zones) >= 10


def test_the_margin_holds_hundreds_of_kilometres_from_the_rest():
    far = Field(49.5, 12.0)
    zone = far.circle("z", 0, 0, 2000)
    places = [
        FIELD.place(0, 0),
        FIELD.place(0, -10),
        far.place(-2500, -2500),
        far.place(2500, 2400),
    ]
    path = [places[2], *bends(table_of(places, [zone]), 2, 3), places[3]]
    assert 10 <= far.clearance_m(zone, path) < 25


@pytest.mark.parametrize(
    ("risk", "goes_round"), [(0.0, False), (0.001, False), (0.05, True), (1.0, True)]
)
def test_a_risk_zone_is_crossed_only_when_that_is_the_cheaper_way(risk, goes_round):
    places = [FIELD.place(-200, 0), FIELD.place(200, 0)]
    table = table_of(places, [FIELD.box("town", -100, -200, 100, 200, risk=risk)])
    assert bool(bends(table, 0, 1)) == goes_round
    if not goes_round:
        price_m = -1e5 * math.log(1 - risk) * 0.2
        assert table.objective(MODEL, Objective(distance=1))[0, 1] == pytest.approx(400 + price_m)


def test_a_weight_on_risk_sends_the_route_round_a_slight_risk():
    zones = [FIELD.box("town", -100, -200, 100, 200, risk=0.001)]
    table = table_of([FIELD.place(-200, 0), FIELD.place(200, 0)])
    table.set_zones(zones, 10.0, Objective(time=1, risk=1))
    assert bends(table, 0, 1)


def test_a_stop_in_a_risk_zone_is_flown_and_left_by_the_near_side():
    zone = FIELD.box("town", -500, -500, 500, 500, risk=0.3)
    places = [FIELD.place(450, 0), FIELD.place(-700, 0)]
    table = table_of(places, [zone])
    assert table.blocked(0) is None
    assert FIELD.xy(bends(table, 0, 1)[0])[0] > 500


def test_every_leg_is_straight_when_no_zone_is_in_the_way():
    places = [FIELD.place(x, y) for x, y in [(0, 0), (100, 0), (0, 100)]]
    table = table_of(
        places, [FIELD.circle("z", 130, 130, 30), Field(-47.4, -171.5).circle("far", 0, 0, 5e5)]
    )
    assert all(bends(table, a, b) == [] for a, b in permutations(range(3), 2))
    assert table.distance_m() == pytest.approx(table_of(places).distance_m())


def masts(side, spacing_m=100, radius_m=10):
    spots = [(spacing_m * x, spacing_m * y) for x in range(side) for y in range(side)]
    return [FIELD.circle(f"mast {k}", *spot, radius_m) for k, spot in enumerate(spots)]


def least_clearance_m(zones, start, corners, end):
    return min(FIELD.clearance_m(zone, [start, *corners, end]) for zone in zones)


def test_among_a_thousand_zones_each_leg_keeps_the_margin_and_is_nearly_straight():
    zones, rng = masts(32)[:1000], np.random.default_rng(3)
    places = [FIELD.place(*(100 * rng.integers(0, 30, 2) + 50)) for _ in range(5)]
    places += [FIELD.place(-50, 0), FIELD.place(3150, 0)]
    table = table_of(places, zones)
    for a, b in [(0, 1), (2, 3), (4, 0), (5, 6)]:
        corners = bends(table, a, b)
        assert table.obstacle([a], [b]) is None
        assert least_clearance_m(zones, places[a], corners, places[b]) >= 10
        assert length_m([places[a], *corners, places[b]]) < 1.05 * table.distance_m()[a, b]


@pytest.mark.parametrize("gap", [0, 4])
def test_a_ring_of_a_thousand_touching_zones_is_left_by_its_gap_if_it_has_one(gap):
    angles = np.linspace(0, 2 * math.pi, 1000, endpoint=False)[gap:]
    spots = 5000 * np.column_stack([np.cos(angles), np.sin(angles)])
    zones = [FIELD.circle(str(k), *spot, 10) for k, spot in enumerate(spots)]
    places = [FIELD.place(0, 4000), FIELD.place(0, 6000)]
    table = table_of(places, zones)
    if gap:
        assert table.obstacle([0], [1]) is None
        assert least_clearance_m(zones, places[0], bends(table, 0, 1), places[1]) >= 10
    else:
        assert "cut off" in table.obstacle([0], [1])


def test_a_very_detailed_zone_is_rounded_with_few_waypoints():
    angles = np.linspace(0, 2 * math.pi, 30_000, endpoint=False)
    radii = 300 + 3 * np.sin(900 * angles)
    zone = FIELD.polygon("shore", zip(radii * np.cos(angles), radii * np.sin(angles), strict=True))
    places = [FIELD.place(-500, 10), FIELD.place(500, 0)]
    corners = bends(table_of(places, [zone]), 0, 1)
    assert len(corners) < 15
    assert least_clearance_m([zone], places[0], corners, places[1]) >= 10
