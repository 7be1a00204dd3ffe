"""Converts between lists of nodes, a chain's slots and a `RouteSolution`."""

import math
from collections.abc import Sequence

import numpy as np

from planner.search.deadline import Deadline
from planner.search.rng import new_rng
from planner.search.routes.chain.links import SLOT, UNSERVED, RouteChain, new_chain
from planner.search.routes.first_routes import start
from planner.search.routes.legs import Records, read_legs
from planner.search.routes.model import RouteModel
from planner.search.routes.task import RouteSolution, VehicleRoute

Orders = Sequence[Sequence[int]]


def assign(model: RouteModel, initial: Sequence[Orders]) -> list[list[int]]:
    """Each route's nodes, from each vehicle's sorties. What cannot stay is left out."""
    orders: list[list[int]] = [[] for _ in range(len(model.routes))]
    free = set(model.stops.tolist())
    stop_of = dict(enumerate(model.visits["stop"][: model.node_count].tolist()))
    for vehicle, sorties in enumerate(initial):
        routes = np.flatnonzero(model.routes["vehicle"] == vehicle)
        for route, nodes in zip(routes, sorties, strict=False):
            allowed = model.allowed[model.routes["allowed_row"][route]]
            for node in nodes:
                if (stop := stop_of.get(node)) in free and allowed[stop]:
                    free.remove(stop)
                    orders[route].append(node)
    return orders


def to_slots(model: RouteModel, orders: Orders) -> Records:
    count, slots = model.node_count, np.zeros(len(model.visits), SLOT)
    slots["route"], slots["node"][:count] = UNSERVED, np.arange(count)
    heads = range(count, len(slots), 2)
    nodes = np.array(
        [n for head, order in zip(heads, orders, strict=True) for n in (head, *order, head + 1)]
    )
    path = model.visits["stop"][nodes]
    slots["next"][path[:-1]], slots["prev"][path[1:]] = path[1:], path[:-1]
    slots["route"][path] = np.repeat(range(len(orders)), [len(order) + 2 for order in orders])
    slots["node"][path] = nodes
    slots["node"][count::2], slots["node"][count + 1 :: 2] = (
        model.routes["start"],
        model.routes["end"],
    )
    return slots


def to_orders(model: RouteModel, slots: Records) -> list[list[int]]:
    following, nodes = slots["next"].tolist(), slots["node"].tolist()
    orders: list[list[int]] = [[] for _ in range(len(model.routes))]
    for route, order in enumerate(orders):
        slot = model.node_count + 2 * route
        while (slot := following[slot]) < model.node_count:
            order.append(nodes[slot])
    return orders


def to_solution(model: RouteModel, orders: Orders) -> RouteSolution:
    """Work every figure out afresh. Stops that need a missing leg are left out."""
    model = model._replace(is_timed=True, is_profiled=True)
    chain = new_chain(model, new_rng(0))
    while True:
        chain.slots[:] = to_slots(model, orders)
        start(model, chain, model.stops[:0], Deadline(None).limit)
        orders = to_orders(model, chain.slots)
        if not (
            _drop_beyond_missing_leg(model, orders) or _fill_first_sortie(model, chain, orders)
        ):
            break
    is_served = chain.slots["route"][model.stops] != UNSERVED
    late = model.stops[is_served & (chain.slots["lateness"][model.stops] > 0)]
    vehicles: list[list[VehicleRoute]] = [[] for _ in range(model.vehicle_count)]
    for route in _flown(model, chain, orders):
        if route.stops or not vehicles[route.vehicle]:
            vehicles[route.vehicle].append(route)
    unserved = tuple(model.stops[~is_served].tolist())
    return RouteSolution(tuple(map(tuple, vehicles)), unserved, tuple(sorted(late.tolist())))


def _missing_legs(model: RouteModel, route: int, order: Sequence[int]) -> np.ndarray:
    spec = model.routes[route]
    path, layers = [spec["start"], *order, spec["end"]], ("cost", "time", "resource")
    legs = [read_legs(model.legs, spec[f"{name}_layer"], path[:-1], path[1:]) for name in layers]
    return np.flatnonzero(np.max(legs, axis=0) >= model.legs.missing)


def _drop_beyond_missing_leg(model: RouteModel, orders: list[list[int]]) -> bool:
    """Returns whether any order has changed."""
    before = sum(map(len, orders))
    for route, order in enumerate(orders if model.legs.missing < math.inf else ()):
        while order and len(missing := _missing_legs(model, route, order)):
            del order[min(missing[0], len(order) - 1)]
    return sum(map(len, orders)) < before


def _fill_first_sortie(model: RouteModel, chain: RouteChain, orders: list[list[int]]) -> bool:
    """Spare a turnaround where a first sortie is empty and could fly the next one's stops."""
    routes, totals = model.routes, chain.totals
    used = (
        totals["resource"]
        + totals["load_resource"]
        + routes["resource_per_wait"] * totals["waiting"]
    )
    may_move = routes["optional"] & routes["reloads"] & ~routes["airborne"] & (totals["size"] == 0)
    for first in np.flatnonzero(may_move & (routes["first"] == np.arange(len(routes)))).tolist():
        spec = routes[first]
        later = next((route for route in range(first, spec["last"] + 1) if orders[route]), None)
        if later and spec["start"] == routes[later]["start"] and used[later] <= spec["limit"]:
            orders[first], orders[later] = orders[later], []
            return True
    return False


def _flown(model: RouteModel, chain: RouteChain, orders: Orders) -> list[VehicleRoute]:
    routes, totals, count = model.routes, chain.totals, model.node_count
    leave, elapsed = chain.slots["leave"], chain.profile["elapsed"]
    finishes = leave[count + 1 :: 2]
    ready = finishes - elapsed[count + 1 :: 2] - totals["waiting"]  # as late as saves waiting
    own_ready = ready[np.minimum(chain.slots["route"], len(routes) - 1)]
    begins = (np.maximum(leave, own_ready + elapsed) - model.visits["service"])[
        model.visits["stop"]
    ]
    resources = totals["resource"] + totals["load_resource"]
    resources += routes["resource_per_wait"] * totals["waiting"]
    figures = np.column_stack(
        (
            totals["cost"] + totals["extra_cost"],
            resources,
            finishes,
            ready + routes["turnaround"],
            chain.profile["load"][count::2],
        )
    )
    is_empty = totals["size"] == 0
    figures[is_empty & routes["optional"]] = 0.0
    for route in np.flatnonzero(is_empty & ~routes["optional"]).tolist():
        if len(_missing_legs(model, route, ())):
            figures[route, :3] = math.inf
    times = begins.tolist()
    return [
        VehicleRoute(vehicle, tuple(order), tuple(times[node] for node in order), *row)
        for vehicle, order, row in zip(
            routes["vehicle"].tolist(), orders, figures.tolist(), strict=True
        )
    ]
