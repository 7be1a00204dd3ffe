"""`warmtour plan`, as a user runs it."""

import json
import random
from itertools import pairwise

import pytest
from pyproj import Geod

import planner
from planner.cli import main
from planner.formats.reading import read_file
from planner.routing.problem import MAX_STOPS

WGS84 = Geod(ellps="WGS84")
TOWERS = """name,lat,lon
base,47.400,8.500
north,47.409,8.500
east,47.400,8.513
near,47.404,8.500
corner,47.409,8.513
"""


@pytest.fixture
def towers(tmp_path):
    path = tmp_path / "towers.csv"
    path.write_text(TOWERS)
    return path


@pytest.fixture
def run(capsys):
    def run(*args, status=0):
        assert main(["plan", *map(str, args), "--iterations", "2000"]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


@pytest.fixture
def as_json(run):
    return lambda *args: json.loads(run(*args, "--json"))


def length_m(path):
    return sum(WGS84.inv(a[1], a[0], b[1], b[0])[2] for a, b in pairwise(path))


@pytest.mark.parametrize(
    ("name", "options", "given_m", "best_m"),
    [
        ("csv_headerless_named.csv", [], 2074.3, 945.3),
        ("csv_cr_only_15.csv", [], 142.7, 94.8),
        ("csv_delivery_100.csv", [], 1_226_314, 182_819),
        ("geojson_osm_turbines.geojson", [], 98_672, 57_991),
        ("qgc_hku_exclusion_circles.plan", ["--ignore-fence"], 4558.3, 4058.3),
        ("qgc_hku_exclusion_circles.plan", ["--margin", 5], 4656, 4136),
    ],
)
def test_real_files_come_within_1_percent_of_their_best_known_length(
    as_json, data, name, options, given_m, best_m
):
    result = as_json(data / "missions" / name, "--minimise", "distance", *options)
    assert result["input"]["distance_m"] == pytest.approx(given_m, rel=0.002)
    assert result["distance_m"] == pytest.approx(best_m, rel=0.01)
    assert length_m(result["flights"][0]["path"]) == pytest.approx(result["distance_m"], abs=0.1)


def test_every_real_file_is_planned_and_written_or_refused_by_name(capsys, data, tmp_path):
    planned = 0
    for path in sorted((data / "missions").glob("*_*")):
        out = tmp_path / "out.plan"
        status = main(["plan", str(path), "--iterations", "20", "--json", "-o", str(out)])
        printed = capsys.readouterr()
        if status:
            reasons = "holds no stops", "only rally points", "projected"
            assert status == 2 and any(reason in printed.err for reason in reasons), path
            continue
        result = json.loads(printed.out)
        listed = [id_ for flight in result["flights"] for id_ in flight["stops"]]
        assert len({*listed, *(each["id"] for each in result["skipped"])}) == result["stops"]
        assert result["duration_s"] <= result["input"]["duration_s"]
        planned += 1
    assert planned >= 30


def test_keep_order_gives_a_mission_back_with_the_same_items(run, data, tmp_path):
    source = data / "missions" / "wpl_ap_dalby_obc2016.txt"
    run(source, "--keep-order", "-o", tmp_path / "same.txt")
    assert repr(read_file(tmp_path / "same.txt").mission.items) == repr(
        read_file(source).mission.items
    )


def test_the_summary_says_what_was_saved_moved_and_assumed(run, towers):
    text = run(towers)
    for words in "5 stops", "saved", "moved 2 of 4 stops", "range is unlimited", "first point":
        assert words in text
    assert "now: near, north, corner, east" in text or "now: east, corner, north, near" in text


def test_the_summary_says_what_was_kept(run, data):
    assert "kept whole: #1 to #42 (survey)" in run(data / "missions" / "qgc_uavrmp_survey.plan")


def test_json_counts_the_base_and_is_the_same_every_time(run, towers):
    text = run(towers, "--json", "--drones", 2, "--seed", 3)
    assert text == run(towers, "--json", "--drones", 2, "--seed", 3)
    result = json.loads(text)
    assert (result["stops"], result["flights"][0]["stops"][0]) == (5, "base")
    assert result["finish_s"] < result["one_drone_finish_s"]
    assert result["closest_approach"]["drones"] == [0, 1]


def test_each_drone_and_sortie_gets_a_loadable_file(as_json, towers, tmp_path):
    towers.write_text(TOWERS + "west,47.400,8.484\nsouth,47.389,8.500\n")
    result = as_json(towers, "--drones", 2, "--endurance", 8.5, "-o", tmp_path / "job.waypoints")
    assert len(result["files"]) == len(result["flights"]) > 2 and not result["skipped"]
    for name, flight in zip(result["files"], result["flights"], strict=True):
        items = read_file(name).mission.items
        assert (items[0].command, items[-1].command) == (22, 20)
        assert flight["duration_s"] <= 8.5 * 60 * 0.8


def test_a_zone_file_bends_the_route_and_skips_what_it_covers(as_json, towers, tmp_path):
    ring = [[8.499, 47.403], [8.501, 47.403], [8.501, 47.405], [8.499, 47.405], [8.499, 47.403]]
    zones = tmp_path / "closed.geojson"
    zones.write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    result = as_json(towers, "--zones", zones)
    assert [(each["id"], each["reason"][:18]) for each in result["skipped"]] == [
        ("near", "inside no-fly zone")
    ]
    assert len(result["flights"][0]["path"]) > 7


def test_the_configuration_sets_the_aircraft_and_a_flag_overrides_it(as_json, towers, tmp_path):
    config = tmp_path / "slow.toml"
    config.write_text("[aircraft]\nspeed_m_s = 5\nendurance_min = 2\n")
    assert not as_json(towers, "--config", config)["flights"]
    slow = as_json(towers, "--config", config, "--endurance", 60)
    assert slow["duration_s"] > 1.7 * as_json(towers)["duration_s"]


def test_a_late_stop_is_named_with_its_earliest_arrival(run, tmp_path):
    path = tmp_path / "job.csv"
    path.write_text("name,lat,lon,deadline_s\nblood,47.42,8.5,60\n")
    assert "blood: due after 1 min 00 s and reached after 4 min" in run(path, "--home", "47.4,8.5")


def test_a_name_cannot_steer_the_terminal_or_the_picture(run, towers, tmp_path):
    towers.write_text(TOWERS.replace("north", "\x1b[31m$\\frac{$[bold]"))
    text = run(towers, "--plot", tmp_path / "map.svg")
    assert "\x1b" not in text and "[bold]" in text


def test_the_picture_has_the_given_route_in_blue_and_the_planned_in_red(run, towers, tmp_path):
    run(towers, "--plot", tmp_path / "map.svg")
    picture = (tmp_path / "map.svg").read_text()
    assert 0 < picture.index("stroke: #4a86d9") < picture.index("stroke: #d62728")


def test_the_protocol_never_rises(as_json, data):
    source = data / "missions" / "csv_headerless_named.csv"
    passes = as_json(source, "--protocol", "--method", "stack")["protocol"]
    costs = [each["cost"] for each in passes]
    assert costs == sorted(costs, reverse=True) and costs[-1] < costs[0]
    assert {"2PE", "1PM", "DC"} <= {each["method"] for each in passes}


def test_a_tsplib_file_gives_its_optimal_tour(as_json, data, tmp_path):
    source, out = data / "tsplib" / "berlin52.tsp", tmp_path / "best.tour"
    assert as_json(source, "-o", out, "--plot", tmp_path / "tour.png")["cost"] == 7542
    nodes = out.read_text().partition("TOUR_SECTION")[2].split()
    assert sorted(map(int, nodes[:52])) == list(range(1, 53))
    assert as_json(source, "--drones", 3)["longest"] < 3300


def test_a_matrix_gives_a_tour_and_refuses_what_needs_places(as_json, run, tmp_path):
    path = tmp_path / "costs.txt"
    path.write_text("0 11 5 20 5\n10 0 13 5 9\n11 8 0 7 17\n19 15 12 0 19\n10 7 18 10 0\n")
    assert as_json(path)["cost"] == 40
    assert "--wind does not apply" in run(path, "--wind", "0,3", status=2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--drones", 0], "--drones"),
        (["--method", "magic"], "choose from"),
        (["--budget", 1], "not allowed with"),
        (["--plot", "map.doc"], "must end in"),
        (["--zones", "nowhere.kml"], "nowhere.kml"),
        (["--drones", 3, "--transit-alt", "40,50"], "one for each drone"),
        (["--endurance", 1, "--home", "47.3,8.5", "-o", "job.plan"], "every stop is skipped"),
    ],
)
def test_bad_input_gets_one_line(run, towers, monkeypatch, options, words):
    monkeypatch.chdir(towers.parent)
    message = run(towers, *options, status=2)
    assert words in message and message.count("\n") == 1


def test_the_input_is_overwritten_only_by_force(run, towers):
    assert "is the input" in run(towers, "-o", towers, status=2)
    assert towers.read_text() == TOWERS
    run(towers, "-o", towers, "--force")
    assert towers.read_text() != TOWERS


def scatter(path, count):
    rng = random.Random(1)
    rows = (f"{47 + rng.random() / 20:.6f},{8 + rng.random() / 20:.6f}\n" for _ in range(count))
    path.write_text("lat,lon\n" + "".join(rows))
    return path


def test_five_thousand_stops_are_planned_and_more_than_the_limit_is_refused(as_json, run, tmp_path):
    result = as_json(scatter(tmp_path / "many.csv", 5000))
    assert len(set(result["flights"][0]["stops"])) == 5000
    assert result["distance_m"] < 0.03 * result["input"]["distance_m"]
    assert "50,001" in run(scatter(tmp_path / "more.csv", MAX_STOPS + 2), status=2)


def test_python_reads_plans_and_writes_a_file(towers, tmp_path):
    planned = planner.plan_file(towers, home=(47.4, 8.49), endurance_min=30, iterations=100)
    assert sorted(planned.plan.flights[0].stops) == ["base", "corner", "east", "near", "north"]
    (path,) = planned.write(tmp_path / "job.plan").paths
    assert len(read_file(path).mission.stops) == 5
    with pytest.raises(planner.InputError, match="from 1 to"):
        planner.plan_file(towers, drones=0)


def test_the_bound_never_claims_more_than_is_true(as_json, run, data, towers):
    source = data / "missions" / "csv_delivery_100.csv"
    greedy = as_json(source, "--minimise", "distance", "--method", "greedy")
    true_excess = greedy["distance_m"] / 182_819 - 1
    assert 0.05 < true_excess <= greedy["excess_at_most"] < true_excess + 0.03
    assert "best possible order" in run(towers)


def test_a_method_that_cannot_share_a_job_says_that_it_was_not_used(as_json, towers):
    (warning,) = as_json(towers, "--drones", 2, "--method", "greedy")["warnings"]
    assert "method greedy cannot plan this job's drones" in warning
    assert as_json(towers, "--method", "greedy")["warnings"] == []


@pytest.mark.parametrize(
    "wrong", [{"home": "47,8"}, {"home": (97, 8)}, {"wind": (1,)}, {"budget": -1}, {"drones": 1.5}]
)
def test_python_refuses_a_bad_argument_by_its_name(towers, wrong):
    with pytest.raises(planner.InputError, match=f"^{next(iter(wrong))}"):
        planner.plan_file(towers, **wrong)


def test_a_lone_point_is_home_and_the_notes_say_so(as_json, tmp_path):
    path = tmp_path / "one.csv"
    path.write_text("name,lat,lon\nbase,47.4,8.5\n")
    result = as_json(path)
    assert result["flights"] == [] and isinstance(result["distance_m"], float)
    assert any("nothing to fly" in note for note in result["notes"])
