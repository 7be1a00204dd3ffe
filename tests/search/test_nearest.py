"""The k-d tree against a plain sort."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from planner.search.nearest import EVERYWHERE, QUADRANTS, build_tree, nearest_points


@given(
    st.integers(1, 300), st.sampled_from([2, 20, 10**6]), st.sampled_from([EVERYWHERE, *QUADRANTS])
)
def test_each_point_lists_its_nearest_even_where_many_coincide(count, grid, quadrant):
    points = np.random.default_rng(count).integers(0, grid, (count, 2)).astype(float)
    near = nearest_points(build_tree(points), 5, threads=2, quadrant=quadrant)
    for index, listed in enumerate(near):
        steps = points - points[index]
        is_inside = (steps * quadrant > 0).all(axis=1) | (quadrant == EVERYWHERE)
        is_inside[index] = False
        squares, found = (steps**2).sum(axis=1), listed[listed != index]
        assert is_inside[found].all() and len(set(found)) == len(found)
        assert squares[found].tolist() == sorted(squares[is_inside])[:5]
