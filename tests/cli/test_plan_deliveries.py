"""`warmtour plan` on a table of orders, as a dispatcher would run it."""

import json

import pytest

from planner.cli import main

HOME = ["--home", "47.40,8.54"]
HEAD = "name,lat,lon,deliver_kg,collect_kg,after,earliest_s,deadline_s\n"


@pytest.fixture
def run(tmp_path, capsys):
    def run(rows, *options):
        (tmp_path / "orders.csv").write_text(HEAD + rows)
        status = main(["plan", str(tmp_path / "orders.csv"), "--iterations", "200", *options])
        printed = capsys.readouterr()
        return (
            printed.err
            if status
            else json.loads(printed.out)
            if "--json" in options
            else printed.out
        )

    return run


def test_each_sortie_has_its_load_and_its_launch_time(run):
    rows = "a,47.404,8.54,3,,,,200\nb,47.40,8.546,2,,,1800,\n"
    first, second = run(rows, *HOME, "--capacity", "4", "--json")["flights"]
    assert (first["load"], first["launch_s"]) == ([{"id": "a", "kg": 3}], 0)
    assert second["load_kg"] == 2 and 1700 < second["launch_s"] < second["arrivals_s"][0] == 1800
    summary = run(rows, *HOME, "--capacity", "4")
    assert "load 3 kg, for a (3 kg); launch now" in summary and "nothing is released" in summary
    assert "nothing is released" not in run(rows, *HOME, "--actions", "release")


def test_each_drone_has_its_own_home_by_flags_or_by_the_configuration(run, tmp_path):
    rows, config = "a,47.401,8.54,,,,,\nb,47.501,8.54,,,,,\n", tmp_path / "fleet.toml"
    config.write_text(
        "".join(f"[[drones]]\nsystem_id={n + 1}\nhome=[47.{4 + n}, 8.54]\n" for n in (0, 1))
    )
    for options in ([*HOME, "--home", "47.5,8.54"], ["--config", str(config), "--drones", "2"]):
        flights = run(rows, *options, "--json")["flights"]
        assert [(f["stops"], f["path"][0][0], f["path"][-1][0]) for f in flights] == [
            (["a"], 47.4, 47.4),
            (["b"], 47.5, 47.5),
        ]


@pytest.mark.parametrize(
    ("rows", "options", "complaint"),
    [
        ("a,47.404,8.54,,,,90,60\n", HOME, "'a' ends before it starts"),
        ("a,47.404,8.54,,,b,,\nb,47.40,8.546,,,a,,\n", HOME, "'a' after 'b' after 'a'"),
        ("a,47.404,8.54,,,nobody,,\n", HOME, "nobody"),
        ("a,47.404,8.54,,,,,\n", [*HOME, *HOME, "--drones", "3"], "once for each drone"),
        ("a,47.404,8.54,,,,,\n", [*HOME, "--actions", "drop"], "'drop' is not allowed"),
    ],
)
def test_a_job_that_makes_no_sense_is_refused_with_the_cause(run, rows, options, complaint):
    assert complaint in run(rows, *options)
