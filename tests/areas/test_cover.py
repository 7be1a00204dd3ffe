"""Searches planned on the ground, judged from their paths and items alone."""

import csv
import json
import math
import random

import numpy as np
import pytest
import shapely
from msgspec.structs import replace

import planner
from benchmarks.areas import feature, search_region, write_features
from benchmarks.common.coverage import Judge
from mavlink_bridge.items import Command
from planner import cli
from planner.errors import InputError
from planner.routing.verify.check import check_plan
from tests.routing.jobs import HOME, at

SWATH_M = 40.0
RECTANGLE = [(0, 0), (600, 0), (600, 400), (0, 400)]
SQUARE = [(0, 0), (600, 0), (600, 600), (0, 600)]
ELL = [(0, 0), (1500, 0), (1500, 160), (160, 160), (160, 1500), (0, 1500)]


def area(*rings, **properties):
    return feature([[at(*c)[::-1] for c in (*ring, ring[0])] for ring in rings], **properties)


def judge(*rings):
    return Judge([[at(*corner) for corner in ring] for ring in rings], SWATH_M / 9)


@pytest.fixture
def search(tmp_path):
    def plan(*features, zones=(), cover=SWATH_M, **options):
        path = write_features(tmp_path / "areas.geojson", list(features))
        files = [write_features(tmp_path / "zones.geojson", list(zones))] if zones else []
        options = {"home": (HOME.lat, HOME.lon), "iterations": 3000, **options}
        return planner.plan_file(path, cover=cover, zones=files, **options)

    return plan


def paths(planned):
    return [[(p.lat, p.lon) for p in flight.path] for flight in planned.plan.flights]


def camera_legs(planned):
    for flight in planned.plan.flights:
        is_on, last = False, None
        for item in flight.items:
            if item.command == Command.SET_TRIGGER_DISTANCE:
                is_on = item.params[0] > 0
            elif item.command == Command.WAYPOINT:
                yield from [[last, (item.lat, item.lon)]] * is_on
                last = item.lat, item.lon
        assert not is_on


def share_along(planned, course_deg):
    """The share of the camera's legs, by length, that run along a course or its reverse."""
    spans = np.array([np.diff(judge(SQUARE).flat(leg), axis=0)[0] for leg in camera_legs(planned)])
    lengths_m = np.linalg.norm(spans, axis=1)
    way = math.sin(math.radians(course_deg)), math.cos(math.radians(course_deg))
    return lengths_m[abs(spans @ way) > 0.97 * lengths_m].sum() / lengths_m.sum()


@pytest.mark.parametrize("seed", range(6))
def test_a_concave_area_with_a_hole_is_covered_and_photographed_only_inside(search, seed):
    rng = random.Random(seed)
    polar = [(math.tau * k / 9, rng.uniform(180, 450)) for k in range(9)]
    outline = [(r * math.cos(angle), r * math.sin(angle)) for angle, r in polar]
    hole = [(30, -40), (110, -20), (90, 50), (40, 30)]
    planned, truth = search(area(outline, hole)), judge(outline, hole)
    assert truth.covered_percent(paths(planned), SWATH_M) >= 99
    assert truth.covered_percent(camera_legs(planned), SWATH_M) >= 99
    assert sum(map(truth.outside_m, camera_legs(planned))) == 0
    assert planned.plan.totals.distance_m < 1.45 * truth.polygon.area / SWATH_M
    assert not planned.warnings


def test_each_arm_of_an_l_is_swept_along_its_length(search):
    planned = search(area(ELL))
    assert share_along(planned, 0) > 0.4 < share_along(planned, 90)


@pytest.mark.parametrize("from_deg", [0, 90])
def test_the_sweep_runs_across_a_strong_wind(search, from_deg):
    """There and back at 10.3 m/s in 9 m/s: 0.41 s a metre along the wind, and 0.20 across it."""
    assert share_along(search(area(SQUARE), wind=(from_deg, 9)), from_deg + 90) > 0.8


def test_lines_keep_the_margin_from_a_zone_and_cover_the_rest(search):
    closed = [(250, 150), (350, 150), (350, 250), (250, 250)]
    planned = search(area(RECTANGLE), zones=[area(closed)])
    truth = judge(RECTANGLE, closed)
    (path,) = paths(planned)
    assert shapely.LineString(truth.flat(path)).distance(truth.polygon.interiors[0]) > 9.9
    assert truth.covered_percent([path], SWATH_M) >= 99
    assert not planned.plan.skipped


@pytest.mark.parametrize("outline", [RECTANGLE, ELL], ids=["rectangle", "ell"])
def test_three_drones_cover_the_area_and_finish_together(search, outline):
    planned = search(area(outline), drones=3, iterations=8000)
    finishes_s = [flight.finish_s for flight in planned.plan.flights]
    assert len(finishes_s) == 3 and max(finishes_s) <= 1.05 * min(finishes_s)
    assert judge(outline).covered_percent(paths(planned), SWATH_M) >= 99


def test_a_short_battery_takes_several_sorties_and_the_files_points_are_stops(search):
    pin = {"type": "Point", "coordinates": at(-200, 100)[::-1]}
    hut = {"type": "Feature", "properties": {"name": "hut"}, "geometry": pin}
    planned = search(area(RECTANGLE), hut, endurance_min=9)
    flights = planned.plan.flights
    assert len(flights) >= 3 and all(flight.charge_at_landing >= 0.2 for flight in flights)
    assert sum("hut" in flight.stops for flight in flights) == 1
    assert judge(RECTANGLE).covered_percent(paths(planned), SWATH_M) >= 99


def half_found_s(planned, truth, likelihood):
    (flight,), (path,) = planned.plan.flights, paths(planned)
    legs, samples = truth.seen_by(path, SWATH_M)
    found_s = np.full(len(truth.samples), np.inf)
    np.minimum.at(found_s, samples, np.array(flight.times_s)[legs + 1])
    order = np.argsort(found_s)
    return found_s[order][np.searchsorted(likelihood[order].cumsum(), likelihood.sum() / 2)]


def test_likely_ground_is_covered_in_half_the_time_of_a_plain_sweep(search):
    field = [(0, 0), (1000, 0), (1000, 1000), (0, 1000)]
    likely = [(420, 420), (660, 420), (660, 660), (420, 660)]
    truth, plain = judge(field), search(area(field))
    away_m = np.linalg.norm(truth.samples - (540, 540), axis=1)
    near = search(area(field), last_seen=at(540, 540))
    marked = search(area(field, priority=1), area(likely, priority=4))
    is_likely = (abs(truth.samples - 540) < 120).all(axis=1)
    for planned, likelihood in [
        (near, np.exp(-((away_m / 200) ** 2))),
        (marked, 1 / len(is_likely) + 4 * is_likely / is_likely.sum()),
    ]:
        assert half_found_s(planned, truth, likelihood) < half_found_s(plain, truth, likelihood) / 2
        assert truth.covered_percent(paths(planned), SWATH_M) >= 99
    assert marked.plan.totals.distance_m < 1.25 * plain.plan.totals.distance_m


def test_the_camera_gives_the_swath_and_the_command_shows_the_cover(tmp_path, capsys):
    """At 50 m a view of 90° is 100 m wide and 75 m long."""
    path = write_features(tmp_path / "field.geojson", [area(RECTANGLE, name="field")])
    config, out, plot = (tmp_path / name for name in ("c.toml", "out.waypoints", "map.svg"))
    config.write_text("[camera]\nfov_deg = 90\nside_overlap_percent = 20\n")
    words = [path, "--cover", "--alt", 50, "--config", config, "-o", out, "--plot", plot, "--json"]
    assert cli.main(["plan", *map(str, words), "--iterations", "500"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["areas"][0]["swath_m"] == 80
    measured = judge(RECTANGLE).covered_percent([printed["flights"][0]["path"]], 80)
    assert 99 <= printed["covered_percent"] == pytest.approx(measured, abs=0.3)
    assert "\t206\t37.5" in out.read_text()
    assert "missed" in plot.read_text()


@pytest.mark.parametrize(
    ("outline", "cover", "cause"),
    [
        (RECTANGLE, 0, "a swath of 0 m is outside"),
        ([(0, 0), (400, 400), (400, 0), (0, 300)], 40, "crosses itself near 47.40"),
        ([(0, 0), (200, 200), (200, 0), (0, 200)], 40, "crosses itself"),
        ([(0, 0), (30_000, 0), (30_000, 30_000), (0, 30_000)], 5, "the limit is 2,000"),
        ([(0, 0), (100, 0), (200, 0)], 40, "encloses no ground"),
    ],
)
def test_an_area_that_cannot_be_searched_is_refused_with_the_cause(search, outline, cover, cause):
    with pytest.raises(InputError, match=cause):
        search(area(outline), cover=cover)


def test_the_check_warns_of_a_camera_that_triggers_outside_the_area(search):
    planned = search(area(RECTANGLE))
    (whole,) = planned.problem.areas
    smaller = replace(
        whole, polygon=tuple(at(east * 0.9, north * 0.9) for east, north in RECTANGLE)
    )
    (warning,) = check_plan(replace(planned.problem, areas=(smaller,)), planned.plan)
    assert "the camera triggers outside the areas" in warning


@pytest.mark.parametrize("region", ["6", "15", "18"])
def test_a_published_region_is_covered_from_inside_it(data, tmp_path, region):
    with (data / "areas" / "regions.csv").open() as file:
        (row,) = (row for row in csv.DictReader(file) if row["region"] == region)
    path = data / "areas" / f"region-{int(region):02d}.geojson"
    home = float(row["home_lat"]), float(row["home_lon"])
    _, covered_percent, outside_m = search_region(path, home, tmp_path, iterations=3000)
    assert covered_percent >= 99 and outside_m == 0
