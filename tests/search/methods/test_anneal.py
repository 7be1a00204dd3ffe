"""Plain annealing."""

import pytest

from planner import solve
from tests.search.matrices import KINDS, brute_force, random_costs


@pytest.mark.parametrize("kind", KINDS)
def test_slow_cooling_finds_the_optimum_of_a_few_stops(kind):
    costs = random_costs(kind, 8, 1)
    found = solve(costs, method="anneal", iterations=10**9, threads=2)
    assert found.stalled and found.cost == pytest.approx(brute_force(costs))


def test_slow_cooling_beats_fast_cooling():
    costs = random_costs("plane", 100, 0)
    fast, slow = (
        solve(costs, method="anneal", iterations=10**9, threads=1, parameters={"cooling_rate": r})
        for r in (0.1, 0.001)
    )
    assert slow.cost < 0.95 * fast.cost and slow.moves > 50 * fast.moves
