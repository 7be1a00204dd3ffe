"""`planner.solve_fleet` as its callers see it."""

import itertools
import math
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planner
from planner.formats.document import ReadOptions
from planner.formats.reading import read_file
from planner.search.routes.exact import subsets
from tests.search.routes.reference import length, plane

FOR_EVER_S = 1e6


def measured(costs, found):
    assert sorted(itertools.chain(*found.routes)) == list(range(1, len(costs)))
    lengths = [length(costs, [0, *route, 0]) if route else 0 for route in found.routes]
    assert found.costs == pytest.approx(lengths)
    return found.longest, found.total


def brute_force(costs, drones):
    results = []
    for order in itertools.permutations(range(1, len(costs))):
        for cuts in itertools.combinations_with_replacement(range(len(costs)), drones - 1):
            routes = [order[a:b] for a, b in itertools.pairwise([0, *cuts, len(order)])]
            lengths = [length(costs, [0, *route, 0]) for route in routes if route]
            results.append((max(lengths), sum(lengths)))
    return min(results)


@given(st.integers(0, 10**6), st.integers(2, 6), st.integers(1, 3))
def test_small_cases_match_brute_force_with_one_way_and_missing_legs(seed, count, drones):
    rng = np.random.default_rng(seed)
    costs = np.where(
        rng.random((count, count)) < 0.2, math.inf, rng.integers(0, 20, (count, count))
    )
    best = brute_force(costs, drones)
    if best[0] == math.inf:
        with pytest.raises(planner.InputError, match="legs that exist"):
            planner.solve_fleet(costs, drones)
    else:
        assert measured(costs, planner.solve_fleet(costs, drones)) == best


@pytest.mark.parametrize("seed", range(8))
def test_annealing_finds_what_the_exact_method_proves(seed, monkeypatch):
    costs = plane(12, seed) * np.random.default_rng(seed).uniform(1, 1.3, (12, 12))
    proven = measured(costs, planner.solve_fleet(costs, 3))
    monkeypatch.setattr(subsets, "MAX_STOPS", 0)
    found = planner.solve_fleet(costs, 3, iterations=10**9, threads=2)
    assert measured(costs, found) == pytest.approx(proven)


def test_it_reaches_a_published_value(data):
    costs = read_file(data / "tsplib" / "eil51.tsp", ReadOptions(unrounded=True)).table.costs
    found = planner.solve_fleet(costs, 3, iterations=60_000, threads=2)
    assert measured(costs, found)[0] == pytest.approx(159.57, rel=0.003)


def test_when_one_far_stop_sets_the_finish_the_total_is_still_least():
    places = np.array([0, 1000, *range(-1, -21, -1)])
    costs = np.abs(places[:, None] - places)
    assert measured(costs, planner.solve_fleet(costs, 4, iterations=5_000)) == (2000, 2040)


def test_routes_are_found_through_a_sparse_network():
    costs = plane(40, seed=1)
    rng = np.random.default_rng(1)
    exists = rng.random(costs.shape) < 0.15
    hidden = [0, *rng.permutation(range(1, 40))]
    exists[hidden, np.roll(hidden, -1)] = True
    costs[~exists] = math.inf
    assert (
        measured(costs, planner.solve_fleet(costs, 2, iterations=30_000, threads=2))[0] < math.inf
    )


@pytest.mark.parametrize("count", [1, 4, 20])
def test_drones_beyond_the_stops_stay_on_the_ground(count):
    costs = plane(count, seed=2)
    found = planner.solve_fleet(costs, 30, iterations=2_000)
    assert len(found.routes) == 30
    assert measured(costs, found)[0] == pytest.approx(2 * costs[0].max())


def test_stops_in_one_place_and_a_junk_diagonal_do_no_harm():
    costs = np.zeros((30, 30))
    np.fill_diagonal(costs, math.nan)
    assert measured(costs, planner.solve_fleet(costs, 3, iterations=500)) == (0, 0)
    assert np.isnan(costs.diagonal()).all()


def test_a_seed_and_iterations_give_the_same_routes_each_time():
    costs = plane(80, seed=3)
    one, same, other = (
        planner.solve_fleet(costs, 3, iterations=500, threads=2, seed=seed) for seed in (1, 1, 2)
    )
    assert one == same != other


def test_a_warm_start_is_never_made_worse_and_a_lost_drones_stops_are_taken_over():
    costs = plane(80, seed=4)
    good = planner.solve_fleet(costs, 4, iterations=10_000)
    assert planner.solve_fleet(costs, 4, budget=0, initial=good.routes) == good
    assert planner.solve_fleet(costs, 4, iterations=50, initial=good.routes).longest <= good.longest
    fewer = planner.solve_fleet(costs, 3, budget=0, initial=good.routes[1:])
    measured(costs, fewer)
    for before, after in zip(good.routes[1:], fewer.routes, strict=True):
        assert [stop for stop in after if stop in before] == before


def test_even_with_no_time_the_job_is_shared_out():
    costs = plane(300, seed=8)
    lengths = planner.solve_fleet(costs, 5, budget=0).costs
    assert min(lengths) > 0.7 * max(lengths)


@pytest.mark.parametrize("initial", [None, [range(1, 101)]])
def test_a_job_far_from_base_still_gets_every_drone(initial):
    costs = plane(101, seed=9)
    alone = planner.solve_fleet(costs, 1, iterations=3_000).longest
    costs[0, 1:] = costs[1:, 0] = 10_000
    found = planner.solve_fleet(costs, 5, iterations=5_000, initial=initial)
    assert measured(costs, found)[0] - 20_000 < alone / 5


def test_each_report_is_better_than_the_last_and_ends_with_the_result():
    costs, reports = plane(60, seed=5), []
    found = planner.solve_fleet(costs, 3, iterations=3_000, on_improved=reports.append)
    longest = [round(measured(costs, report)[0], 6) for report in reports]
    assert longest == sorted(longest, reverse=True)
    assert longest[0] > longest[-1]
    assert reports[-1] == found


def test_cancelling_returns_the_best_so_far():
    costs, cancel = plane(600, seed=6), threading.Event()
    found = planner.solve_fleet(
        costs, 3, FOR_EVER_S, cancel=cancel, on_improved=lambda _: cancel.set()
    )
    assert measured(costs, found)[0] > 0


def test_a_stalled_search_does_not_wait_for_its_budget():
    costs = plane(16, seed=7)
    assert measured(costs, planner.solve_fleet(costs, 2, FOR_EVER_S))[0] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"drones": 0}, "drones must be from 1"),
        ({"drones": 2.5}, "drones must be a whole number"),
        ({"costs": [[0, 1]]}, "square"),
        ({"costs": [[0, -1], [1, 0]]}, r"costs\[0\]\[1\] is -1"),
        ({"costs": [[0, 1], [math.nan, 0]]}, r"costs\[1\]\[0\] is NaN"),
        ({"budget": -1}, "budget"),
        ({"initial": [1, 2]}, r"initial\[0\] must be a list of nodes"),
        ({"initial": [[1], [1]]}, "repeats node 1"),
        ({"initial": [[9]]}, r"initial\[0\]\[0\] must be from 0 to 3"),
        ({"initial": [[0, 1]]}, "holds the depot"),
        ({"initial": [[1], [2], [3]]}, "3 routes for 2 drones"),
        ({"on_improved": 3}, "on_improved"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(planner.InputError, match=message):
        planner.solve_fleet(**{"costs": plane(4, seed=0), "drones": 2} | arguments)
