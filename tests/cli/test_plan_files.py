"""The flags of `warmtour plan` for official airspace, grids and other apps' formats."""

import json

import pytest

from planner.cli import main
from planner.formats.reading import read_file
from tests.formats.zones.test_airspace import CIRCLE, ed269

STOPS = "name,lat,lon\nwest,48.0,10.99\nplant,48.0,11.0\neast,48.0,11.01\n"
MONDAYS = [{"schedule": [{"day": ["MON"], "startTime": "08:00Z", "endTime": "16:00Z"}]}]


@pytest.fixture
def plan(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def plan(table, *args):
        (tmp_path / "in.csv").write_text(table)
        assert main(["plan", "in.csv", *args, "--iterations", "50", "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return plan


@pytest.mark.parametrize(
    ("flags", "skipped"),
    [
        (["--at", "2031-03-03T12:00Z"], ["plant"]),
        (["--at", "2031-03-03T07:59Z"], ["plant"]),
        (["--at", "2031-03-04T12:00Z"], []),
        (["--at", "2031-03-03T12:00Z", "--lift", "DE7"], []),
    ],
)
def test_a_geozone_is_avoided_in_its_hours_unless_it_is_lifted(plan, tmp_path, flags, skipped):
    (tmp_path / "zones.json").write_text(ed269(CIRCLE, applicability=MONDAYS))
    result = plan(STOPS, "--zones", "zones.json", *flags)
    assert [stop["id"] for stop in result["skipped"]] == skipped


@pytest.mark.parametrize(("name", "format"), [("out.kmz", "dji"), ("out.csv", "litchi")])
def test_a_table_in_a_grid_is_written_for_another_app_with_its_detour(plan, tmp_path, name, format):
    (tmp_path / "zones.json").write_text(ed269(CIRCLE))
    table = "E,N\n648440,5318230\n649930,5318270\n"
    flags = "--crs", "EPSG:25832", "--zones", "zones.json", "--dji-model", "M30"
    plan(table, *flags, "-o", name, "--format", format)
    document = read_file(tmp_path / name)
    assert document.format == format
    assert max(abs(stop.lat - 48) for stop in document.mission.stops) > 250 / 111_200
