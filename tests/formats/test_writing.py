import csv
import json
from xml.etree import ElementTree

import pytest

from planner.errors import InputError, OperationError
from planner.formats.reading import read_file
from planner.formats.writing import write_file
from planner.mission.model import Position
from tests.formats.samples import TEXTS, csv_text, flight_of, places_of, read, stops_of

POINT_FORMATS = ["csv", "geojson", "kml", "gpx"]
FAR_PLACES = [
    ("=1+1", -16.8, 179.9999999, 30),
    ("<b>", -16.81, -179.99, 45.5),
    ('@x & "y"', 80.0, -0.00001, 60),
    ("東京", -54.8019121, -68.3029511, 20),
]


def write(tmp_path, suffix, document, flights=None):
    return write_file(tmp_path / f"out.{suffix}", document, flights or [flight_of(document)])


@pytest.mark.parametrize("suffix", POINT_FORMATS)
def test_odd_names_and_far_places_read_back_from_every_point_format(tmp_path, suffix):
    (path,) = write(tmp_path, suffix, read(csv_text(FAR_PLACES))).paths
    assert places_of(read_file(path)) == FAR_PLACES


@pytest.mark.parametrize("suffix", ["plan", "waypoints"])
def test_far_places_read_back_from_every_mission_format(tmp_path, suffix):
    (path,) = write(tmp_path, suffix, read(csv_text(FAR_PLACES))).paths
    assert [at[1:] for at in places_of(read_file(path))] == [at[1:] for at in FAR_PLACES[1:]]
    assert "e-" not in path.read_text() or suffix == "plan"


@pytest.mark.parametrize("suffix", POINT_FORMATS)
def test_holds_priorities_and_deadlines_read_back(tmp_path, suffix):
    document = read("name,lat,lon,hold,priority,deadline,urgent\nA,1.5,2.5\nB,1.6,2.5,5,3,90,yes\n")
    (path,) = write(tmp_path, suffix, document).paths
    assert stops_of(read_file(path)) == stops_of(document)


def test_a_name_stays_text_in_a_spreadsheet_and_in_xml(tmp_path):
    document = read("name,lat,lon,note\n=1+1,1.5,2.5,-3\n<b>,1.6,2.5,@SUM(A1)\n")
    with write(tmp_path, "csv", document).paths[0].open() as file:
        assert [(row[0], row[-1]) for row in csv.reader(file)][1:] == [
            ("'=1+1", "-3"),
            ("<b>", "'@SUM(A1)"),
        ]
    for suffix in ("kml", "gpx"):
        root = ElementTree.parse(write(tmp_path, suffix, document).paths[0])
        assert "<b>" in [name.text for name in root.findall(".//{*}name")]


def test_a_geojson_line_is_cut_at_the_180th_meridian(tmp_path):
    document = read("lat,lon\n10,179.5\n12,-179.5\n")
    line = json.loads(write(tmp_path, "geojson", document).paths[0].read_text())["features"][-1]
    assert line["geometry"]["coordinates"][0] == [[179.5, 10], [180, 11]]


@pytest.mark.parametrize(
    ("suffix", "losses"), [("waypoints", ["fence", "rally"]), ("csv", ["JUMP", "fence", "detours"])]
)
def test_what_a_conversion_loses_is_named(tmp_path, suffix, losses):
    document = read(TEXTS["plan"])
    flight = flight_of(
        document, detours=[*[()] * len(document.mission.steps), [Position(47.5, 8.5, 30)]]
    )
    warnings = " ".join(write(tmp_path, suffix, document, [flight]).warnings)
    assert [loss for loss in losses if loss in warnings] == losses


def test_each_sortie_gets_a_mission_file_of_its_own(tmp_path):
    document = read(TEXTS["csv"])
    flights = [flight_of(document, [s], sortie=k) for k, s in enumerate(document.mission.steps, 1)]
    paths = write(tmp_path, "plan", document, flights).paths
    assert [path.name for path in paths] == ["out-sortie1.plan", "out-sortie2.plan"]
    assert [read_file(path).mission.stops[0].lat for path in paths] == [47.11, 47.13]


def test_the_input_is_overwritten_only_when_told_even_through_a_link(tmp_path):
    source, link = tmp_path / "in.csv", tmp_path / "link.csv"
    source.write_text("1.5,2.5\n1.6,2.5\n1.7,2.6\n")
    link.symlink_to(source)
    document = read_file(source)
    with pytest.raises(InputError, match="is the input"):
        write_file(link, document, [flight_of(document)])
    assert source.read_text().startswith("1.5")
    write_file(link, document, [flight_of(document)], overwrite_input=True)
    assert source.read_text().startswith("name")


def test_a_full_disk_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.plan").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OperationError, match="No space"):
        write(tmp_path, "plan", read(TEXTS["csv"]))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "message"), [("out.doc", "one of .plan"), ("no/out.csv", "folder")]
)
def test_an_impossible_output_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        write_file(tmp_path / name, read(TEXTS["csv"]), [])


def test_files_left_over_from_an_earlier_run_are_named_and_never_removed(tmp_path):
    document = read(csv_text())
    flights = [flight_of(document, sortie=k) for k in range(3)]
    (tmp_path / "job-sortie-notes.plan").write_text("mine")
    assert not write_file(tmp_path / "job.plan", document, flights).warnings
    (warning,) = write_file(tmp_path / "job.plan", document, flights[:1]).warnings
    assert "job-sortie0.plan, job-sortie1.plan, job-sortie2.plan;" in warning
    (warning,) = write_file(tmp_path / "job.plan", document, flights[:2]).warnings
    assert ": job-sortie2.plan, job.plan;" in warning
    assert len(list(tmp_path.iterdir())) == 5
