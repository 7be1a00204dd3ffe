"""`solve` and `resolve`, as a caller sees them."""

import math
import pkgutil
import threading
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planner
from benchmarks.common.tsplib import read_group
from planner.search import tour
from planner.search.deadline import Cancel
from planner.search.solve import resolve, solve
from tests.search.matrices import (
    KINDS,
    brute_force,
    plane,
    random_costs,
    route_cost,
    subset_optimum,
)

kinds, seeds = st.sampled_from(KINDS), st.integers(0, 10**6)
ENDLESS_S = 1e6


@given(kinds, st.integers(1, 8), seeds, st.data())
def test_a_few_stops_get_the_proven_optimum(kind, size, seed, data):
    costs, nodes = random_costs(kind, size, seed), st.integers(0, size - 1)
    start, end = data.draw(nodes), data.draw(st.none() | nodes)
    found = solve(costs, 0, start=start, end=end)
    assert found.optimal and found.stalled
    assert found.cost == pytest.approx(brute_force(costs, start, end))
    assert found.cost == pytest.approx(route_cost(costs, found.order, end in (None, start)))


@given(kinds, seeds, st.sampled_from([None, 5]))
def test_the_threads_find_the_optimum_of_every_kind_of_matrix(kind, seed, end):
    costs = random_costs(kind, 15, seed)
    found = solve(costs, start=2, end=end, iterations=3000, threads=2)
    assert not found.optimal
    assert found.cost == pytest.approx(subset_optimum(costs, 2, end))


@given(kinds, st.integers(14, 120), seeds, st.booleans(), st.integers(0, 300), st.integers(1, 3))
def test_the_route_is_whole_and_costs_what_it_says(kind, size, seed, is_path, iterations, threads):
    costs, end = random_costs(kind, size, seed), 1 if is_path else None
    untouched = costs.copy()
    found = solve(costs, start=4, end=end, iterations=iterations, threads=threads)
    assert sorted(found.order) == list(range(size))
    assert found.order[0] == 4 and (not is_path or found.order[-1] == 1)
    assert found.cost == pytest.approx(route_cost(costs, found.order, not is_path))
    assert np.array_equal(costs, untouched)


@pytest.mark.parametrize("group", ["small", "other", "clustered", "atsp"])
def test_published_optima_are_met_within_a_tenth_of_a_percent(data, group):
    for instance in read_group(data, group):
        if len(instance.costs) < 300:
            found = solve(instance.costs, iterations=4000, threads=2)
            assert 0 <= instance.excess_percent(found.order) <= 0.1, instance.name


def test_wind_does_not_change_the_cost_of_the_best_closed_tour():
    calm, windy = (random_costs(kind, 150, 3) for kind in ("plane", "wind"))
    found = [solve(costs, iterations=3000, threads=2).cost for costs in (calm, windy)]
    assert found[1] == pytest.approx(found[0])


@pytest.mark.parametrize("method", ["anytime", "greedy", "stack", "anneal"])
@pytest.mark.parametrize("budget", [0, 0.002])
def test_the_result_is_never_worse_than_the_initial_order(method, budget):
    costs = random_costs("blocks", 80, 1)
    good = solve(costs, iterations=1000, threads=1)
    turned = np.roll(good.order, 7)
    assert solve(costs, budget, initial=turned, method=method).cost <= good.cost


@pytest.mark.parametrize("kind", ["plane", "blocks", "mild", "asymmetric"])
def test_the_same_seed_threads_and_iterations_give_the_same_route_whatever_the_budget(kind):
    costs = random_costs(kind, 400, 2)
    with ThreadPoolExecutor(3) as callers:
        orders = callers.map(
            lambda budget: solve(costs, budget, iterations=400, threads=2, seed=5).order, (0, 1, 9)
        )
    assert len(set(map(tuple, orders))) == 1


def test_points_on_a_line_are_flown_out_and_back():
    along = np.random.default_rng(0).permutation(np.repeat(np.arange(30.0), 3))
    points = np.column_stack((np.zeros_like(along), along))
    assert solve(plane(points), points=points, iterations=500).cost == 58


def test_far_clusters_are_each_entered_once():
    rng = np.random.default_rng(1)
    corners = np.repeat([[0, 0], [0, 1e4], [1e4, 0], [1e4, 1e4]], 40, axis=0)
    costs = plane(rng.permutation(corners + rng.random(corners.shape)))
    assert solve(costs, iterations=1000, threads=2).cost < 40_030


@pytest.mark.parametrize("leg", [0.0, 7.0, 1e-200, 1e200])
def test_equal_costs_stall_long_before_the_budget_ends(leg):
    found = solve(np.full((30, 30), leg), ENDLESS_S)
    assert found.stalled and found.cost == pytest.approx(30 * leg, rel=1e-9, abs=0)


@pytest.mark.parametrize("absent", [math.inf, 1e18])
@pytest.mark.parametrize("is_symmetric", [False, True])
def test_the_only_tour_of_a_sparse_network_is_found(absent, is_symmetric):
    rng = np.random.default_rng(4)
    only = rng.permutation(60)
    costs = np.full((60, 60), absent)
    costs[only, np.roll(only, -1)] = 10
    costs[only[:40:4], only[2:42:4]] = 1  # Short cuts that strand a node.
    costs = np.minimum(costs, costs.T) if is_symmetric else costs
    assert solve(costs, iterations=2000, threads=2).cost == 600


@pytest.mark.parametrize("size", [5, 40])
def test_an_unreachable_stop_gives_a_whole_order_at_infinite_cost(size):
    costs = random_costs("plane", size, 0)
    costs[:, 3] = np.inf
    found = solve(costs, iterations=200)
    assert found.cost == math.inf and sorted(found.order) == list(range(size))


@pytest.mark.parametrize("kind", ["plane", "blocks", "asymmetric"])
@pytest.mark.parametrize("diagonal", [math.nan, math.inf, -math.inf, -5.0])
def test_the_diagonal_is_ignored(kind, diagonal):
    costs = random_costs(kind, 30, 0)
    expected = solve(costs, iterations=300, threads=1).order
    np.fill_diagonal(costs, diagonal)
    assert solve(costs, iterations=300, threads=1).order == expected


def test_any_array_layout_gives_the_same_route():
    costs = np.round(100 * random_costs("asymmetric", 25, 0))
    frozen = costs.copy()
    frozen.flags.writeable = False
    forms = [costs.tolist(), costs.astype("i2"), costs.astype(">f4"), costs.T.copy().T, frozen]
    assert len({tuple(solve(form, iterations=100, threads=1).order) for form in forms}) == 1


def test_no_search_needs_a_kernel_that_the_warm_up_left_out():
    def versions():
        return {
            (module.name, name): len(value.signatures)
            for module in pkgutil.walk_packages(tour.__path__, f"{tour.__name__}.")
            for name, value in vars(import_module(module.name)).items()
            if hasattr(value, "signatures")
        }

    planner.warm_up()
    warmed = versions()
    for kind in KINDS:
        costs = random_costs(kind, 60, 0).astype("f4").T
        solve(costs, 0.005, end=3, points=np.zeros((60, 2), int), threads=2)
        resolve(costs, np.arange(50, dtype="u1"), changed=[4], iterations=300, threads=2)
    for count in (30, 1_500):
        solve(points=np.arange(2 * count).reshape(2, -1).T % 97, iterations=200)
    assert versions() == warmed and any(warmed.values())


def test_improvements_arrive_on_the_calling_thread_each_cheaper_than_the_last():
    heard = []
    found = solve(
        random_costs("wind", 200, 0),
        iterations=500,
        threads=2,
        on_improved=lambda solution: heard.append((threading.get_ident(), solution.cost)),
    )
    threads, costs = zip(*heard, strict=True)
    assert set(threads) == {threading.get_ident()}
    assert len(costs) > 1 and (np.diff(costs) < 0).all() and costs[-1] == found.cost


@pytest.mark.parametrize("event", [Cancel, threading.Event])
def test_a_cancel_from_another_thread_ends_a_search_that_would_run_for_days(event):
    cancel, parameters = event(), {"cooling_rate": 1e-12}
    costs = random_costs("plane", 100, 0)
    solve(costs, 0, method="anneal")
    threading.Timer(0.02, cancel.set).start()
    found = solve(costs, ENDLESS_S, method="anneal", parameters=parameters, cancel=cancel)
    assert not found.stalled and sorted(found.order) == list(range(100))


def test_a_cancelled_pipeline_returns_the_tour_that_it_had():
    cancel, costs = Cancel(), random_costs("plane", 100, 0)
    found = solve(costs, ENDLESS_S, cancel=cancel, on_improved=lambda _: cancel.set())
    assert not found.stalled and found.order == solve(costs, method="greedy").order


def test_clearing_a_cancel_readies_it_for_the_next_search_but_does_not_revive_this_one():
    cancel, costs = Cancel(), random_costs("plane", 30, 0)
    blink = {"on_improved": lambda _: (cancel.set(), cancel.clear())}
    assert not solve(costs, ENDLESS_S, cancel=cancel, **blink).stalled
    assert solve(costs, ENDLESS_S, cancel=cancel).stalled


def test_a_new_stop_goes_where_it_costs_least_when_there_is_no_time():
    costs = random_costs("blocks", 40, 0)
    previous = [node for node in solve(costs, end=9, iterations=300).order if node != 20]
    choices = [[*previous[:place], 20, *previous[place:]] for place in range(1, 39)]
    best = min(choices, key=lambda order: route_cost(costs, order, is_closed=False))
    assert resolve(costs, previous, 0, end=9).order == best


@given(kinds, st.integers(1, 40), seeds, st.data())
def test_any_previous_order_is_completed(kind, size, seed, data):
    nodes = st.integers(0, size - 1)
    previous, changed = data.draw(st.lists(nodes, unique=True)), data.draw(st.lists(nodes))
    start, end = data.draw(nodes), data.draw(st.none() | nodes)
    costs = random_costs(kind, size, seed)
    found = resolve(costs, previous, changed=changed, start=start, end=end, iterations=50)
    assert sorted(found.order) == list(range(size)) and found.order[0] == start
    assert found.cost == pytest.approx(route_cost(costs, found.order, end in (None, start)))


def test_with_little_work_a_warm_start_beats_both_plain_insertion_and_a_cold_start():
    costs, little = random_costs("wind", 500, 0), {"iterations": 150, "threads": 2}
    previous = solve(costs[:490, :490], iterations=4000, threads=2).order
    warm = np.mean([resolve(costs, previous, seed=seed, **little).cost for seed in range(5)])
    cold = np.mean([solve(costs, seed=seed, **little).cost for seed in range(5)])
    assert warm < min(resolve(costs, previous, 0).cost, cold)


SQUARE = np.ones((4, 4))


@pytest.mark.parametrize(
    ("costs", "options", "message"),
    [
        ([[0, math.nan], [1, 0]], {}, r"costs\[0\]\[1\] is NaN"),
        ([[0, 1], [-math.inf, 0]], {}, r"costs\[1\]\[0\] is -inf"),
        (np.ones((2, 3)), {}, "square"),
        ([], {}, "square"),
        ([[0, 1], [1]], {}, "rows of equal length"),
        ([["a"]], {}, "numbers"),
        (np.broadcast_to(1.0, (10**5, 10**5)), {}, "limit is 10000"),
        (SQUARE, {"budget": -1}, "budget"),
        (SQUARE, {"budget": math.nan}, "budget"),
        (SQUARE, {"start": 4}, "start must be from 0 to 3"),
        (SQUARE, {"end": 1.5}, "end must be a whole number"),
        (SQUARE, {"threads": 0}, "threads"),
        (SQUARE, {"iterations": -1}, "iterations"),
        (SQUARE, {"initial": [0, 1, 2]}, "lacks node 3"),
        (SQUARE, {"initial": [0, 1, 1, 2]}, "repeats node 1"),
        (SQUARE, {"initial": [0, 1, 2, 9]}, r"initial\[3\] is 9"),
        (SQUARE, {"initial": [0, 1, 2, 2.5]}, "whole node numbers"),
        (SQUARE, {"initial": [0, 1, 2, 3], "end": 1}, "to end"),
        (SQUARE, {"points": np.ones((3, 2))}, "4 rows"),
        (SQUARE, {"cancel": True}, "threading.Event"),
        (SQUARE, {"on_improved": 3}, "function"),
        (SQUARE, {"method": "magic"}, "choose from .*anytime"),
        (SQUARE, {"parameters": {"heat": 1}}, "choose from stack_share"),
        (SQUARE, {"parameters": {"stack_share": 2}}, "stack_share"),
    ],
)
def test_bad_input_is_named(costs, options, message):
    with pytest.raises(planner.InputError, match=message):
        solve(costs, **options)
