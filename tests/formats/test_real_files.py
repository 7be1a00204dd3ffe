"""Other people's files: each is read rightly or refused truly, and keeps its meaning."""

import json
from random import Random

import pytest

from planner.errors import InputError
from planner.formats.reading import read_file, read_zones
from planner.formats.writing import write_file
from planner.mission.commands import has_position
from tests.formats.samples import flight_of, stops_of
from tests.mission.interpreter import fly, jump_targets, landing_sequences
from tests.mission.making import shuffled

# Files with no stops: the number of zones and of their vertices, or the reason for a refusal.
ZONE_FILES = {
    "fence_ap_dalby.txt": (1, 16),
    "fence_cuav_obc2016.fen": (1, 16),
    "kmz_mp_nofly_regions.kmz": (293, 10305 - 293),
    "poly_mp_exclude1.poly": (1, 4),
    "poly_mp_fence.poly": (1, 4),
    "qgc_aerpaw_fence_rally_only.plan": (1, 12),
    "wpl_ap_exclusion_fence.txt": (3, 23),
    "wpl_mp_fence.waypoints": (1, 5),
}
REFUSED = {"kml_dji_wpml_trees.kml": "projected", "rally_ap_rover.txt": "only rally points"}


def listed_counts(data):
    rows = (data / "missions" / "SOURCES.tsv").read_text().splitlines()
    column = rows[0].split("\t").index("points")
    return {row.split("\t")[0]: int(row.split("\t")[column]) for row in rows[1:]}


@pytest.fixture(scope="module")
def documents(data):
    names = listed_counts(data).keys() - ZONE_FILES.keys() - REFUSED.keys()
    return {name: read_file(data / "missions" / name) for name in sorted(names)}


@pytest.fixture(scope="module")
def drawn(documents):
    return {name: document for name, document in documents.items() if document.mission.drawn}


def rewritten(document, tmp_path, steps=None, suffix=None):
    suffix = suffix or document.format.replace("litchi", "csv")
    path = tmp_path / f"{document.path.stem}.{suffix}"
    return write_file(path, document, [flight_of(document, steps)]).paths[0]


def test_each_point_file_has_its_listed_number_of_stops(data, documents):
    counts = {n: len(stops_of(it)) for n, it in documents.items() if not it.mission.drawn}
    listed = {**listed_counts(data), "kml_linestring.kml": 9}
    assert len(counts) == 12 and counts == {name: listed[name] for name in counts}


def test_each_mission_has_its_listed_number_of_positions(data, drawn):
    counts = {n: sum(map(has_position, it.mission.items)) for n, it in drawn.items()}
    # The list leaves out the waypoints inside a survey.
    # Litchi's mission gains a take-off.
    surveys = {
        "csv_litchi.csv": 53,
        "qgc_sgp_sub_survey_fence.plan": 45,
        "qgc_uavrmp_survey.plan": 42,
    }
    listed = {**listed_counts(data), **surveys}
    assert len(counts) == 23 and counts == {name: listed[name] for name in counts}


@pytest.mark.parametrize("name", ZONE_FILES)
def test_a_zone_file_gives_its_zones_and_no_stops(data, name):
    zones = read_zones(data / "missions" / name).zones
    assert (len(zones), sum(len(zone.polygon) for zone in zones)) == ZONE_FILES[name]
    with pytest.raises(InputError, match=r"no stops.*--zones"):
        read_file(data / "missions" / name)


@pytest.mark.parametrize("name", REFUSED)
def test_a_file_that_cannot_be_flown_is_refused_for_its_true_reason(data, name):
    with pytest.raises(InputError, match=REFUSED[name]):
        read_file(data / "missions" / name)


def rows_of(path):
    rows = [line.split() for line in path.read_text().splitlines() if line[:1].isdigit()]
    return [[float(field) for field in (row[0], *row[2:])] for row in rows]


def test_the_order_as_given_is_written_back_with_everything_that_it_had(drawn, tmp_path):
    for name, document in drawn.items():
        path = rewritten(document, tmp_path)
        if document.format == "plan":
            assert json.loads(path.read_text()) == json.loads(document.path.read_text()), name
        elif document.format == "litchi":
            assert path.read_text().split() == document.path.read_text().split()
        else:
            given = rows_of(document.path)
            assert rows_of(path)[-len(given) :] == given, name


@pytest.mark.parametrize("suffix", ["plan", "waypoints"])
def test_a_reordered_mission_does_the_same_job_in_either_format(drawn, tmp_path, suffix):
    for name, document in drawn.items():
        if document.unexpanded and suffix != "plan":
            continue
        steps = shuffled(document.mission, Random(suffix))
        before = document.mission.items
        after = read_file(rewritten(document, tmp_path, steps, suffix)).mission.items
        assert fly(after) == fly(before), name
        assert jump_targets(after) == jump_targets(before), name
        assert landing_sequences(after) == landing_sequences(before), name


def test_paths_grids_and_layers_draw_a_warning_and_scattered_points_do_not(documents):
    warned = {name for name, document in documents.items() if document.reorder_warning}
    assert warned >= {
        "csv_litchi.csv",
        "qgc_aerpaw_stacked_squares.plan",
        "qgc_vtol_263_circle_fence.plan",
        "wpl_ap_kingaroy_large.txt",
        "wpl_locust_survey.waypoints",
    }
    assert not warned & {
        "csv_headerless_named.csv",
        "csv_delivery_100.csv",
        "qgc_barceloneta_15.plan",
    }
