"""First routes for one vehicle's many loads or sorties, by savings (Clarke and Wright, 1964).

Insertion fills a route with stops from all over before it opens another, and a short search cannot
undo that.
"""

from typing import Any

import numpy as np

from planner.search.jit import lean_kernel
from planner.search.routes.legs import Records, read_legs
from planner.search.routes.model import NO_SLOT, RouteModel
from planner.search.routes.neighbours import Nodes, nearest_stops

# By node. The last three hold for a stop that ends a route, and are those of its whole route.
PIECE = np.dtype([("links", "i8", 2), ("far_end", "i8"), ("load", "f8"), ("resource", "f8")])


def suits_savings(model: RouteModel) -> bool:
    """Whether the routes are alike and limited, and the stops may be flown in any order."""
    visits, spec = model.visits[model.stops], model.routes[-1]
    is_free = (visits["rank"] < 0).all() and (visits["other_way"] == model.stops).all()
    is_limited = model.typical_load > 0 or spec["limit"] < np.inf
    has_many = model.vehicle_count == 1 < len(model.routes)
    return bool(has_many and is_limited and is_free and not (model.is_timed or model.has_pairs))


def savings_routes(model: RouteModel) -> list[list[int]]:
    """Each stop starts as a route, and ends are joined in order of the cost that this saves."""
    spec, stops = model.routes[-1], model.stops
    pieces, visits = np.zeros(model.node_count, PIECE), model.visits[: model.node_count]
    pieces["links"], pieces["far_end"] = NO_SLOT, np.arange(model.node_count)
    pieces["load"] = np.maximum(visits["delivery"], visits["collection"])
    alone = 2 * spec["resource_scale"] * _to_base(model, spec, "resource_layer", stops)
    pieces["resource"][stops] = alone + visits["service_resource"][stops]
    ends, near = stops, model.near
    while True:
        _join_near_ends(model, pieces, ends, near[ends, : near.shape[1] // 2])
        before, ends = len(ends), ends[pieces["links"][ends, 1] == NO_SLOT]
        if not 2 < len(ends) < before // 2:
            break
        near = nearest_stops(model.legs, model.visits, ends, ends, 0.0)
    fits = (pieces["load"] <= spec["capacity"]) & (pieces["resource"] <= spec["limit"])
    firsts = ends[fits[ends] & (ends <= pieces["far_end"][ends])]
    links = pieces["links"].sum(axis=1).tolist()
    return [_follow(links, first) for first in firsts.tolist()]


def _to_base(model: RouteModel, spec: Any, layer: str, stops: Nodes) -> np.ndarray:
    """Legs are taken as the mean of both directions, in which wind and climb cancel."""
    out = read_legs(model.legs, spec[layer], spec["start"], stops)
    return (out + read_legs(model.legs, spec[layer], stops, spec["end"])) / 2


def _join_near_ends(model: RouteModel, pieces: Records, ends: Nodes, near: Nodes) -> None:
    spec, ones, others = model.routes[-1], np.repeat(ends, near.shape[1]), near.ravel()

    def saved(layer: str) -> np.ndarray:
        base = np.zeros(model.node_count)
        base[ends] = _to_base(model, spec, layer, ends)
        there = read_legs(model.legs, spec[layer], ones, others)
        back = read_legs(model.legs, spec[layer], others, ones)
        return base[ones] + base[others] - (there + back) / 2

    cost = saved("cost_layer")
    resource = cost if spec["resource_layer"] == spec["cost_layer"] else saved("resource_layer")
    order = np.argsort(-cost)[: np.count_nonzero(cost > 0)]
    resource = spec["resource_scale"] * resource[order]
    _join(pieces, ones[order], others[order], resource, spec["capacity"], spec["limit"])


@lean_kernel
def _join(
    pieces: Records, ones: Nodes, others: Nodes, saved: np.ndarray, capacity: float, limit: float
) -> None:
    for index in range(len(ones)):
        one, other = pieces[ones[index]], pieces[others[index]]
        if one.links[1] != NO_SLOT or other.links[1] != NO_SLOT or one.far_end == others[index]:
            continue
        load, resource = one.load + other.load, one.resource + other.resource - saved[index]
        if load <= capacity and resource <= limit:
            one.links[int(one.links[0] != NO_SLOT)] = others[index]
            other.links[int(other.links[0] != NO_SLOT)] = ones[index]
            first, last = pieces[one.far_end], pieces[other.far_end]
            first.far_end, last.far_end = other.far_end, one.far_end
            first.load = last.load = load
            first.resource = last.resource = resource


def _follow(link_sums: list[int], stop: int) -> list[int]:
    route, before = [], NO_SLOT
    while stop != NO_SLOT:
        route.append(stop)
        before, stop = stop, link_sums[stop] - before
    return route
