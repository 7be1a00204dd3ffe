"""`plan` and `doctor` with elevation files."""

import json

import numpy as np
import pytest

from planner import cli, plan_file
from planner.config import Config, TerrainSettings
from planner.daemon.doctor.terrain import check_terrain_files
from planner.formats.elevation.hgt import render_tile

HOME = ["--home", "47.5,8.5", "--iterations", "50"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """The ground is 500 m high at home, and rises by 10 m with each post to the east."""
    monkeypatch.chdir(tmp_path)
    heights_m = 500 + 10 * np.tile(np.arange(-600, 601).clip(0, 100), (1201, 1))
    (tmp_path / "N47E008.hgt").write_bytes(render_tile(heights_m))
    (tmp_path / "stops.csv").write_text("name,lat,lon\na,47.5,8.51\nb,47.505,8.505\n")


def planned(capsys, *words):
    assert cli.main(["plan", "stops.csv", *HOME, "--json", *words]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_json_and_the_picture_show_the_heights(capsys, tmp_path):
    flags = "--terrain . --above ground --alt 40 --clearance 25 --max-height 90 --plot map.svg"
    result = planned(capsys, *flags.split())
    (flight,) = result["flights"]
    assert result["home_elevation_m"] == 500
    assert 25 <= result["min_clearance_m"] == flight["min_clearance_m"] <= 40
    assert 40 <= result["max_height_m"] == flight["max_height_m"] <= 90
    assert [47.5, 8.51, 160] in flight["path"]
    assert "m above the sea" in (tmp_path / "map.svg").read_text()


def test_the_configuration_and_the_function_take_the_same(tmp_path):
    (tmp_path / "c.toml").write_text('[terrain]\npaths = ["N47E008.hgt"]\nclearance_m = 60\n')
    common = {"home": (47.5, 8.5), "above": "ground", "iterations": 50}
    by_file = plan_file("stops.csv", config="c.toml", **common)
    by_arguments = plan_file("stops.csv", terrain="N47E008.hgt", clearance_m=60, **common)
    assert by_file.plan.flights == by_arguments.plan.flights
    assert by_file.plan.flights[0].items[0].alt > 60


def test_a_zone_counts_by_the_time_of_the_flight(capsys, tmp_path):
    ring = [[8.509, 47.499], [8.511, 47.499], [8.511, 47.501], [8.509, 47.501], [8.509, 47.499]]
    hours = {"starts": "2030-01-07T12:00Z", "ends": "2030-01-07T14:00Z"}
    shape = {"type": "Polygon", "coordinates": [ring]}
    feature = {"type": "Feature", "properties": hours, "geometry": shape}
    (tmp_path / "z.geojson").write_text(json.dumps(feature))
    for time, skipped in (("12:59+01:00", 1), ("11:00Z", 0), ("14:00Z", 0)):
        result = planned(capsys, "--zones", "z.geojson", "--at", f"2030-01-07T{time}")
        assert len(result["skipped"]) == skipped


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--at 2030-01-07T12:00", "with an offset"),
        ("--terrain . --clearance 50 --max-height 40", "more than the clearance"),
        ("--terrain missing.hgt", "missing.hgt"),
    ],
)
def test_bad_settings_are_refused(capsys, flags, words):
    try:
        status = cli.main(["plan", "stops.csv", *HOME, *flags.split()])
    except SystemExit as stopped:
        status = stopped.code
    assert status == 2
    assert words in capsys.readouterr().err


def test_doctor_reads_the_files(tmp_path):
    config = Config(terrain=TerrainSettings(("N47E008.hgt",)))
    assert [each.level for each in check_terrain_files(config)] == ["ok"]
    (tmp_path / "N47E008.hgt").write_bytes(b"\0" * 999)
    assert [each.level for each in check_terrain_files(config)] == ["fail"]
