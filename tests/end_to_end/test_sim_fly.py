"""`warmtour sim fly`, as a user runs it."""

import json
import subprocess

import psutil
import pytest

from tests.sim.processes import WARMTOUR, warmtour


def fly(*arguments):
    result = warmtour("sim", "fly", "--json", "--speedup", 80, *arguments)
    assert result.returncode == 0, result.stderr + result.stdout
    return json.loads(result.stdout)


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_a_real_file_is_flown_and_changed_in_the_air_through_heavy_loss(data, autopilot):
    file = data / "missions" / "csv_headerless_named.csv"
    result = fly(file, "--autopilot", autopilot, "--loss", 0.2)
    flown_late = set(result["removed_too_late"]) & set(result["visited"])
    assert result["added"] and result["removed"] and result["swaps"]
    expected = 27 + len(result["added"]) - len(result["removed"]) + len(flown_late)
    assert len(result["visited"]) == expected
    assert result["distance_m"] < result["drawn_distance_m"]


def test_a_mixed_fleet_finishes_the_bundled_job_when_one_drone_drops_out(tmp_path):
    result = fly("--drones", 3, "--plot", tmp_path / "fleet.png")
    assert result["dropped_out"] and not result["skipped"]
    assert (tmp_path / "fleet.png").stat().st_size > 10_000


def test_the_bundled_search_keeps_its_clearance_over_hills_and_serves_a_sighting(tmp_path):
    result = fly("--search", "--hills", "--plot", tmp_path / "search.png")
    assert "sighting" in result["visited"] and result["covered_percent"] >= 99
    assert result["min_clearance_m"] > 18 and not result["hit_the_ground"]


@pytest.mark.parametrize("end", [psutil.Process.terminate, psutil.Process.kill])
def test_the_daemon_does_not_outlive_it(end, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path.parent))
    with subprocess.Popen([*WARMTOUR, "sim", "fly"], stderr=subprocess.PIPE, text=True) as process:
        assert any("operator loads" in line for line in process.stderr)
        (daemon,) = psutil.Process(process.pid).children()
        end(psutil.Process(process.pid))
        process.communicate()
    _, alive = psutil.wait_procs([daemon], timeout=3)
    assert not alive or daemon.status() == psutil.STATUS_ZOMBIE


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["nowhere.csv"], "nowhere.csv"), (["--drones", 0], "'0'"), (["--plot", "a.doc"], ".png")],
)
def test_bad_input_gets_one_line(arguments, cause):
    result = warmtour("sim", "fly", *arguments)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr
