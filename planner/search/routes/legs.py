"""The legs of every layer, read from matrices or worked out on demand."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner.search.estimates import LegEstimates
from planner.search.jit import helper, inlined, lean_kernel

Records = NDArray[Any]

# A node's known legs are rows `first_known` up to `end_known` of `known`, by rising head.
PLACE = np.dtype(
    [
        ("exit", "f8", 3),
        ("entry", "f8", 3),
        ("leaving", "f8"),
        ("arriving", "f8"),
        ("first_known", "u4"),
        ("end_known", "u4"),
    ]
)
KNOWN = np.dtype([("head", "i8"), ("cost", "f8")])


class RouteLegs(NamedTuple):
    """Each distinct matrix or set of estimates is one layer. One of the two forms is empty.

    A missing leg costs `missing`: more than any whole solution, yet finite, so that the search can
    pass through one.
    """

    matrices: NDArray[np.float64]  # layer × node × node
    places: Records  # layer × node: PLACE
    known: Records  # KNOWN
    missing: float


def stack_layers(layers: Sequence[Any]) -> RouteLegs:
    if isinstance(layers[0], LegEstimates):
        return _stack_estimates(layers)
    matrices, missing = _stack_matrices(layers)
    return RouteLegs(matrices, np.zeros((0, 0), PLACE), np.zeros(0, KNOWN), missing)


def _stack_matrices(matrices: Sequence[np.ndarray]) -> tuple[np.ndarray, float]:
    first = np.require(matrices[0], np.float64, ["C", "A", "W", "E"])
    if len(matrices) == 1 and not first.diagonal().any() and first.max() < math.inf:
        return first[None], math.inf  # Copying a large matrix would take much of the budget.
    legs = np.array(matrices, dtype=np.float64, order="C")
    diagonal = np.arange(len(first))
    legs[:, diagonal, diagonal] = 0.0
    return legs, _price_missing(legs, len(first), 0.0)


def _stack_estimates(layers: Sequence[LegEstimates]) -> RouteLegs:
    size = len(layers[0])
    places, rows = np.zeros((len(layers), size), PLACE), list[tuple[int, float]]()
    for place, layer in zip(places, layers, strict=True):
        axes = layer.exits.shape[1]
        place["exit"][:, :axes], place["entry"][:, :axes] = layer.exits, layer.entries
        place["leaving"], place["arriving"] = layer.leaving, layer.arriving
        ends = sorted(layer.known)
        bounds = len(rows) + np.searchsorted([tail for tail, _ in ends], np.arange(size + 1))
        place["first_known"], place["end_known"] = bounds[:-1], bounds[1:]
        rows += [(head, layer.known[tail, head]) for tail, head in ends]
    known = np.array(rows, KNOWN)
    across = 2 * np.ptp([places["exit"], places["entry"]], axis=2).max()
    longest = across + places["leaving"].max() + places["arriving"].max()
    return RouteLegs(
        np.zeros((0, 0, 0)), places, known, _price_missing(known["cost"], size, longest)
    )


def _price_missing(costs: np.ndarray, node_count: int, longest: float) -> float:
    """Replace each `inf` in `costs` with the price of a missing leg, and return that price."""
    if costs.max(initial=0.0) < math.inf:
        return math.inf
    absent = np.isinf(costs)
    missing = 4.0 * node_count * (float(costs.max(where=~absent, initial=longest)) or 1.0)
    costs[absent] = missing
    return missing


@inlined
def leg(legs: RouteLegs, layer: int, tail: int, head: int) -> float:
    if len(legs.matrices):
        return legs.matrices[np.uint32(layer), np.uint32(tail), np.uint32(head)]
    places = legs.places[np.uint32(layer)]
    origin, target = places[np.uint32(tail)], places[np.uint32(head)]
    return _estimate(origin, target, np.int64(head), legs.known) if tail != head else 0.0


@helper
def _estimate(origin: Any, target: Any, head: int, known: Records) -> float:
    low, high = np.int64(origin.first_known), np.int64(origin.end_known)
    while low < high:
        middle = (low + high) >> 1
        if known[middle].head == head:
            return known[middle].cost
        low, high = (middle + 1, high) if known[middle].head < head else (low, middle)
    square = 0.0
    for axis in range(3):
        square += (origin.exit[axis] - target.entry[axis]) ** 2
    return math.sqrt(square) + origin.leaving + target.arriving


def read_legs(legs: RouteLegs, layer: int, tails: ArrayLike, heads: ArrayLike) -> np.ndarray:
    """The legs from `tails` to `heads`, which broadcast."""
    if len(legs.matrices):
        return legs.matrices[layer][tails, heads]
    ends = np.array(np.broadcast_arrays(tails, heads), np.int64)
    costs = np.empty(ends.shape[1:])
    _read_estimates(legs, int(layer), ends.reshape(2, -1), costs.reshape(-1))
    return costs


@lean_kernel
def _read_estimates(legs: RouteLegs, layer: int, ends: np.ndarray, costs: np.ndarray) -> None:
    for index in range(len(costs)):
        costs[index] = leg(legs, layer, ends[0, index], ends[1, index])
