"""Finds each stop's nearest stops, ranked there and back so that wind and climb cancel."""

import math

import numpy as np
from numpy.typing import NDArray

from planner.search.jit import inlined, lean_kernel
from planner.search.nearest import build_tree, keep_nearest, nearest_points
from planner.search.routes.legs import Records, RouteLegs

NEIGHBOURS = 48
NEIGHBOURS_BY_POSITION = 24
TILE = 32

Nodes = NDArray[np.uint32]


def nearest_stops(
    legs: RouteLegs, visits: Records, stops: Nodes, ways: Nodes, wait_weight: float
) -> Nodes:
    """Node × k, nearest first. `ways` has every node of every stop, those of one stop together.

    The time between two stops' windows counts `wait_weight` times as a cost, where there is a
    matrix. The rows of other nodes mean nothing.
    """
    if not len(legs.matrices):
        return _nearest_by_position(legs.places[0]["entry"], visits, stops, ways)
    cost, rows = legs.matrices[0], stops
    if len(ways) > len(stops):
        cost, rows = (
            _between_nearest_ways(cost, ways, stops),
            np.arange(len(stops), dtype=np.uint32),
        )
    shape = (len(stops), max(0, min(NEIGHBOURS, len(stops) - 1)))
    places = np.zeros(shape, np.uint32)
    opens = wait_weight * np.maximum(visits["earliest"][stops], -1e100)
    closes = wait_weight * np.minimum((visits["deadline"] + visits["service"])[stops], 1e100)
    _rank_pairs(cost, rows, opens, closes, places, np.full(shape, math.inf))
    near = np.zeros((legs.matrices.shape[1], shape[1]), np.uint32)
    near[stops] = stops[places]
    return near


def _between_nearest_ways(cost: np.ndarray, ways: Nodes, stops: Nodes) -> np.ndarray:
    """Stop × stop: the cheapest leg between any of their ways, without the cost of the stop."""
    between = cost[ways[:, None], ways]
    np.fill_diagonal(between, math.inf)
    between -= between.min(axis=1, keepdims=True)
    firsts = np.flatnonzero(np.isin(ways, stops))
    return np.minimum.reduceat(np.minimum.reduceat(between, firsts, axis=0), firsts, axis=1)


def _nearest_by_position(entries: np.ndarray, visits: Records, stops: Nodes, ways: Nodes) -> Nodes:
    """A stop with several ways lists by turns what is near its first two, perhaps twice."""
    count = max(0, min(NEIGHBOURS_BY_POSITION, len(ways) - 1))
    near = np.zeros((len(entries), count), np.uint32)
    if count:
        near[ways] = visits["stop"][ways][nearest_points(build_tree(entries[ways]), count)]
        several = stops[visits["other_way"][stops] != stops]
        both = np.dstack((near[several], near[visits["other_way"][several]]))
        near[several] = both.reshape(len(several), 2 * count)[:, :count]
    return near


@lean_kernel
def _rank_pairs(
    cost: np.ndarray,
    rows: Nodes,
    opens: np.ndarray,
    closes: np.ndarray,
    places: Nodes,
    apart: np.ndarray,
) -> None:
    """Tiles keep both directions in cache.

    Those by the diagonal go first: stops listed together often lie together, and fill the lists
    with entries that few others displace.
    """
    count = len(rows)
    for offset in range(0, count, TILE):
        for top in range(0, count - offset, TILE):
            left = top + offset
            for one in range(top, min(top + TILE, count)):
                for other in range(max(left, one + 1), min(left + TILE, count)):
                    distance = cost[rows[one], rows[other]] + cost[rows[other], rows[one]]
                    distance += max(0.0, opens[one] - closes[other], opens[other] - closes[one])
                    _offer(places, apart, one, other, distance)
                    _offer(places, apart, other, one, distance)


@inlined
def _offer(places: Nodes, apart: np.ndarray, stop: int, other: int, distance: float) -> None:
    keep_nearest(places[stop], apart[stop], other, distance)
