"""`planner.solve_deliveries` as its callers see it."""

import functools
import itertools
import math
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planner
from benchmarks.common.delivery_instances import read_group
from tests.search.routes.reference import length, plane

FOR_EVER_S = 1e6


def random_job(seed, count):
    rng = np.random.default_rng(seed)

    def sometimes(value):
        return value if rng.random() < 0.6 else None

    opens = rng.uniform(0, 150, count)
    windows = np.column_stack((opens, opens + rng.uniform(0, 200, count)))
    windows[0] = 10, 400
    nodes = rng.permutation(range(1, count)).tolist()
    return {
        "costs": plane(count, seed) * rng.uniform(1, 1.3, (count, count)),
        "demands": sometimes(rng.integers(0, 6, count)),
        "capacity": sometimes(int(rng.integers(4, 12))),
        "windows": sometimes(windows),
        "service": sometimes(rng.uniform(0, 10, count)),
        "pairs": sometimes([(nodes[at], nodes[at + 1], 3) for at in range(0, count - 2, 3)]),
        "vehicles": sometimes(int(rng.integers(1, 2 + count // 4))),
        "durations": sometimes(0.8 * plane(count, seed + 1)),
    }


def route_cost(job, route):
    """The cost of one route, or inf if it breaks a rule."""

    def given(name, default):
        return default if job[name] is None else job[name]

    zeros = np.zeros(len(job["costs"]))
    demands, service = given("demands", zeros), given("service", zeros)
    windows = given("windows", [(0, math.inf)] * len(zeros))
    clock, load = windows[0][0], demands[list(route)].sum()
    for here, there in itertools.pairwise([0, *route, 0]):
        clock += service[here] + given("durations", job["costs"])[here, there]
        clock = max(clock, windows[there][0])
        if clock > windows[there][1] or load > given("capacity", math.inf):
            return math.inf
        load -= demands[there]
        for pickup, drop, weight in given("pairs", ()):
            if [node for node in route if node in (pickup, drop)] not in ([], [pickup, drop]):
                return math.inf
            load += weight * ((there == pickup) - (there == drop))
    return length(job["costs"], [0, *route, 0])


def measured(job, found):
    visits = [*itertools.chain(*found.routes), *found.unserved]
    assert sorted(visits) == list(range(1, len(job["costs"])))
    assert all(found.routes) and len(found.routes) <= (job["vehicles"] or math.inf)
    assert found.cost == pytest.approx(sum(route_cost(job, route) for route in found.routes))
    return len(found.unserved), found.cost


def brute_force(job):
    @functools.cache
    def best(left, vehicles):
        results = [(len(left), 0.0)]
        for size in range(1, len(left) + 1 if vehicles else 0):
            for part in itertools.combinations(left, size):
                if (cost := cheapest(part)) < math.inf:
                    unserved, rest = best(tuple(n for n in left if n not in part), vehicles - 1)
                    results.append((unserved, cost + rest))
        return min(results)

    @functools.cache
    def cheapest(part):
        return min(route_cost(job, order) for order in itertools.permutations(part))

    return best(tuple(range(1, len(job["costs"]))), job["vehicles"] or 9)


@pytest.mark.parametrize("seed", range(60))
def test_small_jobs_match_brute_force(seed):
    job = random_job(seed, 1 + seed % 8)
    found = planner.solve_deliveries(**job, iterations=10**9)
    assert measured(job, found) == pytest.approx(brute_force(job))


@given(st.integers(0, 10**6), st.integers(8, 60))
def test_routes_keep_every_rule_and_a_warm_start_is_never_made_worse(seed, count):
    job = random_job(seed, count)
    first = planner.solve_deliveries(**job, iterations=300)
    again = planner.solve_deliveries(**job, iterations=50, seed=1, initial=first.routes)
    assert np.round(measured(job, again), 6).tolist() <= np.round(measured(job, first), 6).tolist()


@pytest.mark.parametrize("group", ["capacity", "windows", "single", "pairs"])
def test_it_comes_near_published_values(data, group):
    instance = read_group(data, group)[1]
    names = ("costs", "demands", "capacity", "windows", "service", "pairs", "vehicles")
    job = {name: getattr(instance, name) for name in names}
    found = planner.solve_deliveries(**job, iterations=40_000, threads=2)
    assert instance.cost(found.routes) == found.cost <= 1.01 * instance.best_known


def test_the_first_routes_are_fair_with_no_time_to_search(data):
    for instance in read_group(data, "capacity"):
        found = planner.solve_deliveries(
            instance.costs, instance.demands, instance.capacity, iterations=0
        )
        assert instance.cost(found.routes) < 1.15 * instance.best_known


def test_each_stop_gets_a_vehicle_of_its_own_if_it_needs_one():
    costs = plane(80, seed=1)
    windows = np.column_stack((costs[0], costs[0]))
    windows[0, 1] = math.inf
    found = planner.solve_deliveries(costs, windows=windows, service=[0] + [50] * 79, budget=0)
    assert (len(found.routes), found.unserved) == (79, [])


def test_what_no_vehicle_can_carry_is_left_out_with_its_pair():
    demands, pairs = [0, 11, *[1] * 28], [(2, 3, 12), (4, 5, 2)]
    found = planner.solve_deliveries(plane(30, seed=2), demands, 10, pairs=pairs, iterations=200)
    assert found.unserved == [1, 2, 3]


def test_reports_improve_up_to_the_result_which_a_seed_repeats():
    job, reports = {"costs": plane(80, seed=3), "demands": [1] * 80, "capacity": 9}, []
    found = planner.solve_deliveries(**job, iterations=2_000, threads=2, on_improved=reports.append)
    costs = [report.cost for report in reports]
    assert costs == sorted(costs, reverse=True) and costs[0] > costs[-1]
    assert reports[-1] == found == planner.solve_deliveries(**job, iterations=2_000, threads=2)


def test_cancelling_returns_the_best_so_far():
    job, cancel = random_job(4, 400), threading.Event()
    options = {"budget": FOR_EVER_S, "cancel": cancel, "on_improved": lambda _: cancel.set()}
    assert measured(job, planner.solve_deliveries(**job, **options))[1] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"demands": [0, 1]}, "demands must hold one number for each of the 4 nodes"),
        ({"demands": [0, 1, -1, 1]}, r"demands\[2\] is -1"),
        ({"capacity": -1}, "capacity must be"),
        ({"capacity": math.nan}, "capacity must be"),
        ({"windows": [1, 2, 3, 4]}, "an earliest and a latest time for each"),
        ({"windows": [(0, 9), (5, 4), (0, 9), (0, 9)]}, r"windows\[1\] .* ends before it starts"),
        ({"windows": [(0, 9), (0, 9), (0, math.nan), (0, 9)]}, r"windows\[2\] .* is not two times"),
        ({"service": [0, 0, math.inf, 0]}, r"service\[2\] is inf"),
        ({"pairs": [(1, 2)]}, r"pairs\[0\] must be \(pickup, drop, load\)"),
        ({"pairs": [(0, 2, 1)]}, r"the pickup of pairs\[0\] must be from 1 to 3"),
        ({"pairs": [(2, 2, 1)]}, "both pickup and drop"),
        ({"pairs": [(1, 2, -1)]}, r"the load of pairs\[0\]"),
        ({"pairs": [(1, 3, 1), (2, 3, 1)]}, "node 3 is the drop of two pairs"),
        ({"pairs": [(1, 2, 1), (2, 3, 1), (3, 1, 1)]}, "cycle"),
        ({"vehicles": 0}, "vehicles must be from 1"),
        ({"durations": np.ones((3, 3))}, "durations has 3 nodes and costs 4"),
        ({"durations": -np.ones((4, 4))}, r"durations\[0\]\[1\] is -1"),
        ({"initial": [[1], [2]], "vehicles": 1}, "2 routes for 1 vehicles"),
        ({"initial": [[0, 1]]}, "holds the depot"),
        ({"budget": -1}, "budget"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(planner.InputError, match=message):
        planner.solve_deliveries(plane(4, seed=0), **arguments)
