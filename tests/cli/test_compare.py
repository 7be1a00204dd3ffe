import csv
import io
import json

import numpy as np
import pytest

from planner.cli import main
from tests.campaign.conftest import scheduler  # noqa: F401
from tests.search.methods.problems import WORKED_CASE


@pytest.fixture
def compare(capsys):
    def run(*words, status=0):
        where = () if {"--processes", "--scheduler"} & set(words) else ("--processes", "1")
        assert main(["compare", *map(str, words), *where]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


@pytest.fixture
def worked(tmp_path):
    path = tmp_path / "worked.txt"
    np.savetxt(path, WORKED_CASE, "%d")
    return path


def test_the_table_gives_cost_excess_and_proof_for_each_method(compare, worked):
    lines = compare(worked, "--iterations", 100).splitlines()
    cells = {line.split()[0]: line.split()[1:] for line in lines[3:15]}
    assert lines[0] == "worked.txt: 5 points; no route costs less than 40"
    assert cells["little"][:3] == ["40", "0.00%", "0.00%"]
    assert cells["little"][-1] == "proven"
    assert cells["greedy"][:2] == ["46", "15.00%"]  # 1-3-4-2-5-1: 5 + 7 + 15 + 9 + 10


def test_excess_is_over_the_optimum_when_that_is_given(compare, data):
    words = "--methods", "greedy", "--optimum", 7542, "--json"
    printed = json.loads(compare(data / "tsplib" / "berlin52.tsp", *words))
    (row,) = printed["results"]
    assert row["mean_excess_percent"] == pytest.approx(100 * (row["mean_cost"] / 7542 - 1))
    assert 7400 < printed["lower_bounds"]["berlin52.tsp"] <= 7542.001


def test_random_inputs_grow_and_a_method_drops_out_at_its_limit(compare, tmp_path):
    words = "--methods", "brute-force,mst", "--iterations", 1, "--plot", tmp_path / "sizes.png"
    rows = list(csv.DictReader(io.StringIO(compare("--sizes", "30,6", "--csv", *words))))
    assert [(row["size"], row["method"], row["tours"], row["proven"]) for row in rows] == [
        ("6", "brute-force", "3", "3"),
        ("6", "mst", "3", "0"),
        ("30", "brute-force", "0", "0"),
        ("30", "mst", "3", "0"),
    ]
    assert "at most 12 points" in rows[2]["refusal"]
    assert (tmp_path / "sizes.png").read_bytes().startswith(b"\x89PNG")


def test_a_mission_is_compared_on_its_flight_time_in_the_wind(compare, tmp_path):
    path = tmp_path / "=stops.csv"
    path.write_text("lat,lon\n47,8\n47.01,8\n47,8.01\n47.01,8.01\n47.02,8.005\n")
    words = path, "--methods", "held-karp", "--iterations", 1, "--csv"
    (calm,), (windy,) = (
        csv.DictReader(io.StringIO(compare(*words, *wind))) for wind in ((), ("--wind", "0,4"))
    )
    assert (calm["input"], calm["size"]) == ("'=stops.csv", "5")
    assert float(windy["mean_cost"]) > float(calm["mean_cost"])


def test_a_network_with_no_tour_is_reported_as_such(compare, tmp_path):
    path = tmp_path / "star.txt"
    path.write_text("0 1 1 1\n1 0 inf inf\n1 inf 0 inf\n1 inf inf 0\n")
    words = path, "--iterations", 5, "--plot", tmp_path / "none.svg"
    assert compare(*words).count("no tour in 3 of 3") == 12
    assert "Infinity" not in compare(*words, "--json")


def test_processes_and_a_cluster_give_the_same_costs_for_fixed_iterations(compare, scheduler):  # noqa: F811
    def costs(*where):
        words = "--sizes", 30, "--methods", "colony,genetic", "--iterations", 5, "--json", *where
        rows = json.loads(compare(*words, "--set", "colony.ants=3"))["results"]
        return [[run["cost"] for run in row["runs"]] for row in rows]

    assert costs("--processes", 1) == costs("--processes", 2) == costs("--scheduler", scheduler)


def test_a_parameter_reaches_its_method(compare):
    def cost(*words):
        printed = compare("--sizes", 30, "--methods", "colony", "--iterations", 2, "--json", *words)
        return json.loads(printed)["results"][0]["mean_cost"]

    assert cost("--set", "colony.beta=0") > 1.5 * cost()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--methods", "ants"], "choose from anneal, anytime, brute-force"),
        (["--set", "colony.rho=1"], "choose from ants, alpha"),
        (["--set", "ants=1"], "METHOD.NAME=VALUE"),
        (["--set", "colony.ants=many"], "ants"),
        (["--methods", "mst", "--set", "colony.ants=1"], "not among --methods"),
        (["--sizes", "2"], "from 3 to 3000"),
        (["--optimum", "5"], "one FILE"),
        (["--seeds", "10000"], "the limit is 100,000"),
        (["--plot", "costs.bmp"], ".png"),
        (["absent.tsp"], "absent.tsp"),
    ],
)
def test_bad_usage_is_named(compare, words, message):
    assert message in compare(*words, status=2)
