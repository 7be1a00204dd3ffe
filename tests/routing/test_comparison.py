"""What counts as moved."""

from itertools import combinations

from hypothesis import given
from hypothesis import strategies as st

from planner.routing.explain.comparison import moved_stops


@given(st.permutations("abcdefg"))
def test_the_moved_stops_are_the_fewest_that_explain_the_order(order):
    moved = moved_stops("abcdefg", [order])
    rest = [id_ for id_ in order if id_ not in moved]
    assert rest == sorted(rest)
    assert all(list(more) != sorted(more) for more in combinations(order, len(rest) + 1))
