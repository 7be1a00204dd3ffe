import math

import pytest

from planner.costs.geometry.zones import MAX_VERTICES, ZoneMap, validate_zone
from planner.errors import InputError
from planner.mission.conditions import Zone
from tests.costs.scenes import Field, bends, table_of

FIELD = Field()
BOW_TIE = FIELD.polygon("z", [(-50, -50), (50, 50), (50, -50), (-50, 50)])


@pytest.mark.parametrize(
    ("zone", "words"),
    [
        (BOW_TIE, "crosses itself at 47.400000, 8.500000"),
        (FIELD.circle("z", 0, 0, -5), "radius_m is -5"),
        (FIELD.circle("z", 0, 0, math.nan), "radius_m is nan"),
        (FIELD.circle("z", 0, 0, 5, risk=30), "risk 30 is outside 0..1"),
        (FIELD.circle("z", 0, 0, 5, risk=0.1, keep_in=True), "fence cannot have a risk"),
        (Zone("z"), "either a polygon"),
        (Zone("z", BOW_TIE.polygon, (1, 1), 5), "either a polygon"),
        (Zone("z", center=(149.1, -35.3), radius_m=5), "149.1, -35.3 is not on the globe"),
        (Zone("z", ((0, 0), (0, 1), (math.nan, 1))), "not on the globe"),
        (FIELD.polygon("z", [(0, 0), (9, 9), (0, 0)]), "at least 3 different"),
        (FIELD.polygon("z", [(0, 0), (9, 9), (20, 20)]), "no area"),
        (Zone("z", ((47.4, 8.5), (47.5, 8.5), (8.6, 47.5))), "swapped pair"),
        (Zone("z", ((0.0, 0.0),) * (MAX_VERTICES + 1)), "100,001 vertices"),
    ],
)
def test_a_bad_zone_is_refused_by_name_and_cause(zone, words):
    with pytest.raises(InputError, match=f"zone 'z': .*{words}"):
        validate_zone(zone)


def test_closing_and_repeated_vertices_make_no_difference():
    square = [(-50, -50), (50, -50), (50, 50), (-50, 50)]
    untidy = FIELD.polygon("z", [square[0], *square, square[3], square[0]][::-1])
    validate_zone(untidy)
    places = [FIELD.place(-200, 10), FIELD.place(200, 10)]
    expected_m = table_of(places, [FIELD.polygon("z", square)]).distance_m()
    assert table_of(places, [untidy]).distance_m() == pytest.approx(expected_m)


def test_a_table_recovers_when_a_bad_zone_is_taken_back():
    table = table_of([FIELD.place(-200, 0), FIELD.place(200, 0)], [BOW_TIE])
    with pytest.raises(InputError, match="crosses itself"):
        table.distance_m()
    table.set_zones([FIELD.circle("z", 0, 0, 50)], 10.0)
    assert table.distance_m()[0, 1] > 410


def test_a_zone_far_from_the_job_is_never_looked_into():
    table = table_of([FIELD.place(5000, 0), FIELD.place(5400, 0)], [BOW_TIE])
    assert table.distance_m()[0, 1] == pytest.approx(400)


def test_a_finely_drawn_outline_is_rounded_with_few_waypoints():
    ring = [
        (300 * math.cos(k * math.tau / 5000), 300 * math.sin(k * math.tau / 5000))
        for k in range(5000)
    ]
    zone, places = FIELD.polygon("z", ring), [FIELD.place(-620, 0), FIELD.place(620, 0)]
    table = table_of(places, [zone])
    assert len(bends(table, 0, 1)) <= 7
    assert FIELD.clearance_m(zone, [places[0], *bends(table, 0, 1), places[1]]) >= 10
    assert table.distance_m()[0, 1] <= 1.01 * 310 * (2 * math.sqrt(3) + math.pi / 3)


@pytest.mark.parametrize(
    ("points", "margin_m", "cut"),
    [
        ([(-200, 0), (200, 0)], 0, "tower"),
        ([(-200, 55), (200, 55)], 0, None),
        ([(-200, 55), (200, 55)], 10, "tower"),
        ([(400, 0)], 0, "yard"),
        ([(400, 0), (400, 0)], 0, "yard"),
        ([(0, 200), (0, 400)], 0, None),
        ([(0, 200), (0, 1200)], 0, "field"),
        ([(0, 200), (0, 995)], 10, "field"),
    ],
)
def test_a_path_is_cut_by_keep_outs_and_fences_but_not_by_risk(points, margin_m, cut):
    zones = [
        FIELD.circle("tower", 0, 0, 50),
        FIELD.box("yard", 300, -50, 500, 50),
        FIELD.circle("town", 0, 300, 50, risk=0.2),
        FIELD.circle("field", 0, 0, 1000, keep_in=True),
    ]
    zone = ZoneMap(zones, FIELD.place(0, 0)).cut_by([FIELD.place(*xy) for xy in points], margin_m)
    assert (zone and zone.id) == cut


def test_a_fence_with_no_room_for_the_margin_leaves_nothing_to_fly():
    places = [FIELD.place(0, 0, is_fixed=True), FIELD.place(1, 1)]
    for fence in (
        FIELD.circle("f", 0, 0, 8, keep_in=True),
        FIELD.box("f", -8, -8, 8, 8, keep_in=True),
    ):
        table = table_of(places, [fence])
        assert "no room for the 10 m margin" in table.blocked(0)
        assert math.isinf(table.distance_m()[0, 1])
