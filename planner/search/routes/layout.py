"""Converts between lists of stops, a chain's slots and a `RouteSolution`."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from planner.search.routes.chain import SLOT, UNSERVED
from planner.search.routes.model import Records, RouteModel
from planner.search.routes.task import RouteSolution, VehicleRoute

Orders = Sequence[Sequence[int]]


def assign(model: RouteModel, initial: Sequence[Orders]) -> list[list[int]]:
    """Each route's stops, from each vehicle's sorties. What cannot stay is left out."""
    orders: list[list[int]] = [[] for _ in model.routes]
    free = set(model.stops.tolist())
    for vehicle, sorties in enumerate(initial[: len(model.allowed)]):
        routes = np.flatnonzero(model.routes["vehicle"] == vehicle)
        for route, stops in zip(routes, sorties, strict=False):
            for stop in stops:
                if stop in free and model.allowed[vehicle, stop]:
                    free.remove(stop)
                    orders[route].append(stop)
    return orders


def to_slots(model: RouteModel, orders: Orders) -> Records:
    node_count = len(model.nodes)
    slots = np.zeros(node_count + 2 * len(model.routes), SLOT)
    slots["route"] = UNSERVED
    slots["node"][:node_count] = np.arange(node_count)
    slots["node"][node_count::2] = model.routes["start"]
    slots["node"][node_count + 1 :: 2] = model.routes["end"]
    for route, stops in enumerate(orders):
        head = node_count + 2 * route
        path = np.array([head, *stops, head + 1])
        slots["next"][path[:-1]], slots["prev"][path[1:]] = path[1:], path[:-1]
        slots["route"][path] = route
    return slots


def to_orders(model: RouteModel, slots: Records) -> list[list[int]]:
    following, node_count = slots["next"].tolist(), len(model.nodes)
    orders: list[list[int]] = [[] for _ in model.routes]
    for route, stops in enumerate(orders):
        slot = node_count + 2 * route
        while (slot := following[slot]) < node_count:
            stops.append(slot)
    return orders


def to_solution(model: RouteModel, orders: Orders) -> RouteSolution:
    """Sum every figure afresh. Stops that need a missing leg are left out."""
    vehicles, orders = [], list(orders)
    for _, routes in groupby(range(len(orders)), lambda route: model.routes[route]["vehicle"]):
        first, *later = routes
        clock = float(model.routes[first]["start_time"])
        _fill_first_sortie(model, orders, first, later)
        sorties = [_fly(model, first, orders[first], clock)]
        for route in later:
            ready = max(clock, sorties[-1].finish) + model.routes[route]["turnaround"]
            if orders[route] and (sortie := _fly(model, route, orders[route], ready)).stops:
                sorties.append(sortie)
        vehicles.append(tuple(sorties))
    arrivals = np.full(len(model.nodes), math.nan)
    for sortie in (sortie for sorties in vehicles for sortie in sorties):
        arrivals[list(sortie.stops)] = sortie.arrivals
    return RouteSolution(
        routes=tuple(vehicles),
        unserved=tuple(model.stops[np.isnan(arrivals[model.stops])].tolist()),
        late=tuple(np.flatnonzero(arrivals > model.nodes["deadline"]).tolist()),
    )


def _fill_first_sortie(
    model: RouteModel, orders: list[Sequence[int]], first: int, later: list[int]
) -> None:
    """Spare a turnaround where the first sortie is empty and could fly the next one's stops."""
    spec, following = model.routes[first], next((route for route in later if orders[route]), None)
    if following is None or orders[first] or not spec["optional"]:
        return
    same_start = spec["start"] == model.routes[following]["start"]
    if same_start and _fly(model, first, orders[following], 0.0).resource <= spec["limit"]:
        orders[first], orders[following] = orders[following], []


def _fly(model: RouteModel, route: int, stops: Sequence[int], departure: float) -> VehicleRoute:
    spec = model.routes[route]
    layers = np.array([[spec["cost_layer"]], [spec["time_layer"]], [spec["resource_layer"]]])
    path = [spec["start"], *stops, spec["end"]]
    while True:
        legs = model.legs[layers, path[:-1], path[1:]]
        missing = (legs >= model.missing).any(axis=0)
        if len(path) == 2 or not missing.any():
            break
        del path[min(missing.argmax() + 1, len(path) - 2)]
    legs[:, missing] = math.inf
    (cost, time, resource), stops = legs, path[1:-1]
    if spec["optional"] and not stops:
        return VehicleRoute(int(spec["vehicle"]), (), (), cost=0.0, resource=0.0, finish=0.0)
    *arrivals, finish = (departure + spec["time_scale"] * time.cumsum()).tolist()
    return VehicleRoute(
        vehicle=int(spec["vehicle"]),
        stops=tuple(map(int, stops)),
        arrivals=tuple(arrivals),
        cost=float(spec["cost_scale"] * cost.sum()),
        resource=float(spec["resource_scale"] * resource.sum()),
        finish=finish,
    )
