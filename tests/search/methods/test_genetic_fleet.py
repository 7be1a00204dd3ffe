import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner import solve_fleet
from planner.cli import main
from planner.errors import InputError
from tests.search.methods.problems import cost_of, distances


def evolve(costs, drones, **options):
    return solve_fleet(costs, drones, method="genetic", **{"iterations": 20} | options)


@given(st.integers(1, 12), st.integers(1, 15), st.integers(0, 1000))
def test_every_stop_goes_to_one_drone_at_its_true_cost(size, drones, seed):
    costs = np.random.default_rng(seed).uniform(1, 100, (size, size))
    found = evolve(costs, drones, seed=seed)
    assert len(found.routes) == drones
    assert sorted(itertools.chain(*found.routes)) == list(range(1, size))
    assert found.costs == pytest.approx([cost_of(costs, [0, *r]) if r else 0 for r in found.routes])


def test_two_drones_share_a_small_job_as_well_as_enumeration_does():
    costs = distances(7)
    least = min(
        max(cost_of(costs, [0, *order[:cut]]), cost_of(costs, [0, *order[cut:]]))
        for order in itertools.permutations(range(1, 7))
        for cut in range(6)
    )
    assert evolve(costs, 2, iterations=200).longest == pytest.approx(least)


def test_each_report_has_a_shorter_longest_route_and_the_last_is_the_result():
    reports = []
    found = evolve(distances(40), 3, on_improved=reports.append)
    assert all(a.longest > b.longest for a, b in itertools.pairwise(reports))
    assert len(reports) > 3
    assert reports[-1] == found == evolve(distances(40), 3)


def test_missing_legs_are_avoided_or_reported():
    costs = distances(20)
    costs[np.random.default_rng(0).random((20, 20)) < 0.3] = np.inf
    assert evolve(costs, 3).longest < np.inf
    costs[:, 5] = np.inf
    with pytest.raises(InputError, match="found no routes"):
        evolve(costs, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "colony"}, "single tour.*anytime or genetic"),
        ({"method": "ga"}, "choose from"),
        ({"method": "genetic", "parameters": {"size": 3}}, "population, tournament"),
        ({"method": "genetic", "initial": [[1]]}, "leave out initial"),
        ({"parameters": {"population": 3}}, "takes no parameters"),
    ],
)
def test_what_does_not_apply_to_a_fleet_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve_fleet(distances(5), 2, **options)


@pytest.fixture
def plan(capsys):
    def run(*words):
        assert (
            main(["plan", *map(str, words), "--drones", "3", "--iterations", "30", "--json"]) == 0
        )
        return json.loads(capsys.readouterr().out)

    return run


def test_plan_shares_a_matrix_by_the_genetic_algorithm(plan, tmp_path):
    costs = (distances(25) + np.triu(np.ones(25), 1)).round()
    np.savetxt(tmp_path / "legs.txt", costs, "%d")
    printed = plan(tmp_path / "legs.txt", "--method", "genetic")
    assert printed["longest"] == pytest.approx(evolve(costs, 3, iterations=30).longest)


def test_plan_shares_a_plain_mission_by_it_and_says_when_it_cannot(plan, tmp_path):
    path = tmp_path / "stops.csv"
    places = np.random.default_rng(0).random((25, 2)) / 100 + (47, 8)
    np.savetxt(path, places, "%.6f", ",", header="lat,lon", comments="")
    evolved = plan(path, "--method", "genetic")
    assert (len(evolved["flights"]), evolved["skipped"]) == (3, [])
    assert evolved["flights"] != plan(path)["flights"]
    assert "method" not in str(evolved["warnings"])
    for words in (["genetic", "--endurance", 20], ["mst"]):
        assert f"method {words[0]} cannot plan" in str(plan(path, "--method", *words)["warnings"])
