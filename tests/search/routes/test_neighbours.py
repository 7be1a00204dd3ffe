"""Neighbour lists against a plain sort."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from planner.search.routes.building import build_model
from planner.search.routes.neighbours import NEIGHBOURS
from planner.search.routes.task import LegCosts, RouteTask, RouteVehicle


@given(st.integers(0, 10**6), st.integers(1, 120))
def test_each_stop_lists_the_other_stops_that_are_nearest_there_and_back(seed, count):
    rng = np.random.default_rng(seed)
    cost = rng.random((count + 5, count + 5))
    stops = rng.permutation(count + 5)[:count]
    near = build_model(RouteTask([RouteVehicle(LegCosts(cost), 0, 0)], stops), 0).near
    for stop in stops:
        others = stops[stops != stop]
        ranked = others[np.argsort(cost[stop, others] + cost[others, stop])]
        assert near[stop].tolist() == ranked[:NEIGHBOURS].tolist()
