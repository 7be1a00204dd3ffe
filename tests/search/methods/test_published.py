import itertools
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner import solve
from planner.errors import InputError
from planner.formats.reading import read_file
from planner.search.deadline import Cancel
from planner.search.methods import METHODS
from tests.search.methods.problems import WORKED_CASE, cost_of, distances, least_cost, problems

EXACT = ("brute-force", "held-karp", "little")
HEURISTIC = ("mst", "hungarian", "colony", "genetic", "staged")


@settings(max_examples=200)
@given(problems())
def test_the_exact_methods_agree_with_enumeration(problem):
    costs, start, end = problem
    least = least_cost(costs, start, end)
    for method in EXACT:
        found = solve(costs, start=start, end=end, method=method, iterations=10**9)
        assert found.optimal
        assert found.cost == pytest.approx(least)
        assert cost_of(costs, found.order, end) == pytest.approx(least)


@pytest.mark.parametrize("seed", range(6))
def test_the_exact_methods_agree_with_each_other_on_larger_inputs(seed):
    costs = distances(15, seed) * np.random.default_rng(seed).uniform(1, 1 + seed / 5, (15, 15))
    for size, methods in ((10, EXACT), (15, EXACT[1:])):
        found = [solve(costs[:size, :size], method=m, iterations=10**9).cost for m in methods]
        assert found == pytest.approx([found[0]] * len(methods))


@pytest.mark.parametrize("method", [*EXACT, "hungarian"])
def test_the_worked_case_is_proven_to_cost_40(method):
    found = solve(WORKED_CASE, method=method, iterations=1000)
    assert (found.order, found.cost, found.optimal) == ([0, 4, 1, 3, 2], 40, True)


@pytest.mark.parametrize(
    ("method", "name", "optimum"),
    [
        ("held-karp", "burma14", 3323),
        ("held-karp", "gr17", 2085),
        ("little", "burma14", 3323),
        ("little", "gr17", 2085),
        ("little", "gr24", 1272),
        ("little", "fri26", 937),
        ("little", "bayg29", 1610),
        ("little", "bays29", 2020),
    ],
)
def test_a_proof_reaches_the_published_optimum(data, method, name, optimum):
    costs = read_file(data / "tsplib" / f"{name}.tsp").table.costs
    found = solve(costs, method=method, iterations=10**7)
    assert (found.cost, found.optimal) == (optimum, True)


@pytest.mark.parametrize(
    ("method", "size"), [("brute-force", 12), ("held-karp", 18), ("little", 40)]
)
def test_an_exact_method_that_is_cut_short_claims_no_proof(method, size):
    found = solve(distances(size), budget=0, method=method)
    assert not found.optimal
    assert sorted(found.order) == list(range(size))


@pytest.mark.parametrize(
    ("method", "most"), [("brute-force", 12), ("held-karp", 21), ("little", 250), ("colony", 3000)]
)
def test_a_size_that_a_method_cannot_hold_is_refused(method, most):
    with pytest.raises(InputError, match=f"{method} takes at most {most:,} points.*anytime"):
        solve(np.zeros((most + 1, most + 1)), method=method)


def test_held_karp_keeps_to_its_memory_limit():
    assert solve(
        distances(14), method="held-karp", iterations=1, parameters={"memory_mb": 1}
    ).optimal
    with pytest.raises(InputError, match=r"at most 14 points.*raise memory_mb"):
        solve(distances(15), method="held-karp", parameters={"memory_mb": 1})


@pytest.mark.parametrize("method", HEURISTIC)
@given(problem=problems())
def test_a_heuristic_gives_a_whole_route_at_its_true_cost(method, problem):
    costs, start, end = problem
    found = solve(costs, start=start, end=end, method=method, iterations=3)
    assert sorted(found.order) == list(range(len(costs)))
    assert found.order[0] == start
    assert end in (None, found.order[-1])
    assert found.cost == pytest.approx(cost_of(costs, found.order, end))
    assert not found.optimal or found.cost == pytest.approx(least_cost(costs, start, end))


@pytest.mark.parametrize("method", HEURISTIC)
def test_a_heuristic_avoids_missing_legs(method):
    for seed in range(5):
        costs = distances(30, seed)
        costs[np.random.default_rng(seed).random((30, 30)) < 0.3] = np.inf
        assert solve(costs, method=method, iterations=30).cost < np.inf


@pytest.mark.parametrize("method", [*EXACT, *HEURISTIC])
def test_a_search_that_is_cancelled_from_the_start_still_gives_a_route(method):
    cancel = Cancel()
    cancel.set()
    size = 12 if method in EXACT else 300
    found = solve(distances(size), budget=3600, method=method, cancel=cancel)
    assert sorted(found.order) == list(range(size))
    assert not found.stalled


@pytest.mark.parametrize("method", ["little", "colony", "genetic", "staged"])
@pytest.mark.parametrize("by", ["budget", "cancel"])
def test_a_search_without_end_is_ended(method, by):
    costs = distances(100)
    if method == "staged":
        costs[:, 7] = np.inf
    solve(costs, budget=0, method=method)
    cancel = threading.Event()
    if by == "cancel":
        threading.Timer(0.02, cancel.set).start()
    found = solve(costs, 0.02 if by == "budget" else 3600, method=method, cancel=cancel)
    assert not found.stalled


@given(st.integers(4, 12), st.integers(0, 10**6))
def test_mst_is_within_twice_the_optimum_on_metric_costs(size, seed):
    costs = distances(size, seed)
    least = solve(costs, method="held-karp", iterations=1).cost
    assert solve(costs, method="mst", iterations=1).cost <= 2 * least


def test_mst_walks_the_tree_in_preorder():
    places = np.array([0, 1, 2.5, -1.2, -3])
    costs = np.abs(places[:, None] - places)
    assert solve(costs, method="mst", iterations=1).order == [0, 1, 2, 3, 4]


def test_hungarian_joins_two_cycles_where_they_are_nearest():
    points = np.array([(0, 0), (0, 1), (10, 1), (10, 0)])
    found = solve(
        np.linalg.norm(points[:, None] - points, axis=2), method="hungarian", iterations=1
    )
    assert (found.cost, found.optimal) == (22, False)


@settings(max_examples=300)
@given(problems(missing=(0.3, 0.45, 0.6)))
def test_staged_finds_a_tour_exactly_when_there_is_one(problem):
    costs, start, end = problem
    found = solve(costs, start=start, end=end, method="staged", iterations=10**9)
    assert found.stalled
    assert (found.cost < np.inf) == (least_cost(costs, start, end) < np.inf)


def test_staged_takes_the_fastest_two_legs_and_not_the_nearest_node():
    costs = np.full((5, 5), 10.0)
    costs[0, 1], costs[0, 2], costs[2, 3] = 1, 2, 2
    assert solve(costs, method="staged", iterations=0).order[:3] == [0, 2, 3]


def test_pheromone_leads_ants_that_cannot_see():
    costs = distances(25)
    blind, led = (
        solve(costs, method="colony", iterations=400, parameters={"alpha": alpha, "beta": 0}).cost
        for alpha in (0, 1.2)
    )
    assert led < 0.9 * blind


@pytest.mark.parametrize("method", ["colony", "genetic"])
def test_a_population_comes_near_the_optimum_and_repeats_for_a_seed(method):
    costs = distances(16)
    least = solve(costs, method="held-karp", iterations=1).cost
    first, again = (solve(costs, method=method, iterations=100, seed=3) for _ in range(2))
    assert first.order == again.order
    assert first.cost < 1.05 * least
    early = {solve(distances(40), method=method, iterations=1, seed=s).cost for s in range(3)}
    assert len(early) == 3


def test_two_opt_in_the_genetic_algorithm_minds_the_direction():
    costs = np.random.default_rng(0).uniform(1, 100, (25, 25))
    settings = {"two_opt_rate": 1, "population": 4}
    order = solve(costs, method="genetic", iterations=1, parameters=settings).order
    for i, j in itertools.combinations(range(1, 26), 2):
        turned = order[:i] + order[i:j][::-1] + order[j:]
        assert cost_of(costs, turned) >= cost_of(costs, order) - 1e-9


@pytest.mark.parametrize(("method", "key"), [("colony", "rounds"), ("genetic", "generations")])
def test_a_population_stops_by_itself_when_told_when(method, key):
    found = solve(distances(20), budget=3600, method=method, parameters={key: 5})
    assert found.stalled
    assert found.order == solve(distances(20), method=method, iterations=5).order


def test_an_unknown_method_or_parameter_is_answered_with_the_valid_ones():
    with pytest.raises(InputError, match=", ".join(METHODS)):
        solve(WORKED_CASE, method="ants")
    with pytest.raises(InputError, match="ants, alpha, beta, evaporation, deposit, rounds"):
        solve(WORKED_CASE, method="colony", parameters={"rho": 0.5})
    with pytest.raises(InputError, match="evaporation"):
        solve(WORKED_CASE, method="colony", parameters={"evaporation": 2})
