"""Lays a task out as a `RouteModel`."""

import math
from typing import Any

import numpy as np

from planner.search.routes.legs import Records, RouteLegs, read_legs, stack_layers
from planner.search.routes.model import ROUTE, TOLERANCE, VEHICLE_FIGURES, RouteModel
from planner.search.routes.neighbours import Nodes, nearest_stops
from planner.search.routes.task import RouteObjective, RouteTask, RouteVehicle
from planner.search.routes.visits import end_visits, mark_hopeless, stop_visits

# Stops whose windows lie apart are poor neighbours. The time between counts this much as a cost.
WAIT_WEIGHT = 0.2


def build_model(task: RouteTask, spare_routes: int) -> RouteModel:
    """Lay out `task`, with room for `spare_routes` later sorties or copies of each vehicle."""
    layers: dict[int, Any] = {}
    routes = _route_records(task, spare_routes, layers)
    legs = stack_layers(list(layers.values()))
    lead, node_count = routes[0], len(task.vehicles[0].legs.cost)
    stops = np.array(task.stops, dtype=np.uint32)
    visits, ways = stop_visits(task, stops, node_count)
    allowed = _allowed(task, visits)
    visits["remoteness"][stops] = read_legs(legs, 0, lead["start"], stops)
    if len(allowed) > 1:
        visits["needs_all_gaps"] |= 2 * allowed.sum(axis=0) <= len(allowed)
    has_waits = bool((visits["earliest"] > routes["start_time"].min()).any())
    is_timed = has_waits or visits["delay_cost"].any() or visits["deadline"].min() < math.inf
    is_timed = bool(is_timed or routes["end_by"].min() < math.inf)
    if is_timed:
        mark_hopeless(visits, legs, routes, ways)
    wait_weight = WAIT_WEIGHT * has_waits * (lead["time_layer"] == 0)
    near = nearest_stops(legs, visits, stops, ways, wait_weight)
    typical_leg = _typical_leg(legs, 0, visits, stops, near)
    typical_time = _typical_leg(legs, lead["time_layer"], visits, stops, near) * lead["time_scale"]
    remoteness = float(np.median(visits["remoteness"][stops])) if len(stops) else 0.0
    loads = visits["delivery"] + visits["collection"] + np.abs(visits["transfer"])
    minds_finish = task.objective == RouteObjective.FINISH and len(task.vehicles) > 1
    return RouteModel(
        legs=legs,
        near=near,
        stops=stops,
        visits=np.concatenate((visits, end_visits(routes, node_count)), dtype=visits.dtype),
        routes=routes,
        allowed=allowed,
        node_count=node_count,
        vehicle_count=len(task.vehicles),
        total_value=float(visits["value"].sum()),
        typical_cost=float(
            typical_leg * lead["cost_scale"] + typical_time * visits["delay_cost"].sum() / 2
        ),
        typical_time=float(typical_time),
        typical_load=float(loads[stops].mean()) if loads.sum() > routes["capacity"].min() else 0.0,
        round_trip_legs=max(1.0, 2 * remoteness / typical_leg),
        blink_rate=max(0.01, 8.0 / (len(stops) ** 2 + 25)),
        minds_finish=minds_finish,
        minds_sorties=task.objective == RouteObjective.FINISH and not minds_finish,
        is_timed=is_timed,
        is_profiled=_needs_profile(visits, routes, has_waits, minds_finish),
        has_pairs=len(task.pairs) > 0,
        has_ranks=bool(visits["rank"].max() >= 0),
    )


def with_spare_routes(model: RouteModel, task: RouteTask, spare_routes: int) -> RouteModel:
    """The same model with room for another number of later sorties or copies."""
    routes, visits = _route_records(task, spare_routes, {}), model.visits[: model.node_count]
    visits = np.concatenate((visits, end_visits(routes, model.node_count)), dtype=visits.dtype)
    return model._replace(routes=routes, visits=visits)


def _needs_profile(visits: Records, routes: Records, has_waits: bool, minds_finish: bool) -> bool:
    prices_loads = routes["cost_per_load"].any() or routes["resource_per_load"].any()
    prices_waits = routes["cost_per_wait"].any() or routes["resource_per_wait"].any()
    return bool(
        visits["collection"].any()
        or visits["delay_cost"].any()
        or max(visits["rank"].max(), visits["after"].max()) >= 0
        or routes["start_load"].any()
        or (prices_loads and visits["delivery"].any())
        or (has_waits and (prices_waits or minds_finish))
    )


def _is_restricted(task: RouteTask) -> bool:
    return task.allowed is not None or any(each.on_board is not None for each in task.vehicles)


def _allowed(task: RouteTask, visits: Records) -> np.ndarray:
    """A row for each vehicle's first route and one for its later ones; or one row for all."""
    if not _is_restricted(task):
        return np.ones((1, len(visits)), np.bool_)
    allowed = np.ones((len(task.vehicles), 2, len(visits)), np.bool_)
    if task.allowed is not None:
        allowed &= np.asarray(task.allowed, np.bool_)[:, None]
    for index, vehicle in enumerate(task.vehicles):
        if vehicle.on_board is not None:
            is_held = np.isin(np.arange(len(visits)), list(vehicle.on_board))
            allowed[np.arange(len(allowed)) != index] &= ~is_held
            allowed[index, 0] &= is_held | (visits["delivery"] == 0)
    return allowed.reshape(-1, len(visits))


def _route_records(task: RouteTask, spare_routes: int, layers: dict[int, Any]) -> Records:
    counts = [
        1 + (spare_routes if v.sorties else min(v.copies, spare_routes)) for v in task.vehicles
    ]
    routes, first, rows = np.zeros(sum(counts), ROUTE), 0, 2 * _is_restricted(task)
    for index, (vehicle, count) in enumerate(zip(task.vehicles, counts, strict=True)):
        own = routes[first : first + count]
        own[:] = _first_route(task, vehicle, layers)
        own["vehicle"], own["allowed_row"] = index, rows * index
        own["first"] = own["last"] = np.arange(first, first + count)
        if again := vehicle.sorties:
            own["first"], own["last"] = first, first + count - 1
            later = own[1:]
            later["start"], later["turnaround"] = again.start, again.turnaround
            later["limit"] = again.limit * (1 + TOLERANCE)
            later["capacity"], later["start_load"] = vehicle.capacity * (1 + TOLERANCE), 0.0
            later["optional"], later["reloads"], later["airborne"] = True, True, False
            later["allowed_row"] += rows // 2
        own["is_repeat"][2 if again else 1 :] = True
        first += count
    return routes


def _first_route(task: RouteTask, vehicle: RouteVehicle, layers: dict[int, Any]) -> np.ndarray:
    """`layers` gains the matrices that are new."""
    legs, route = vehicle.legs, np.zeros((), ROUTE)
    for name, matrix in ("cost", legs.cost), ("time", legs.time), ("resource", legs.resource):
        matrix = legs.cost if matrix is None else matrix
        layers[id(matrix)] = matrix
        route[f"{name}_layer"] = list(layers).index(id(matrix))
    for name in (*VEHICLE_FIGURES, "start", "end", "optional", "airborne"):
        route[name] = getattr(vehicle, name)
    load = 0.0
    if vehicle.on_board is not None:
        held = 0.0 if task.deliveries is None else task.deliveries[list(vehicle.on_board)].sum()
        load = max(vehicle.start_load, held)
    route["reloads"], route["start_load"] = vehicle.on_board is None, load
    route["limit"] = vehicle.limit * (1 + TOLERANCE)
    route["capacity"] = max(vehicle.capacity, load) * (1 + TOLERANCE)
    return route


def _typical_leg(legs: RouteLegs, layer: int, visits: Records, stops: Nodes, near: Nodes) -> float:
    """The spread of a stop's shortest legs, in which whatever is spent at the stop cancels."""
    tails, heads = stops[:, None], near[stops, :8]
    shortest = read_legs(legs, layer, tails, heads)
    shortest = np.minimum(shortest, read_legs(legs, layer, tails, visits["other_way"][heads]))
    exists = shortest < legs.missing
    if not exists.any():
        return 1.0
    longest = shortest.max(axis=1, where=exists, initial=0.0)
    spread = float(np.maximum(longest - shortest.min(axis=1), 0.0).mean())
    return 0.7 * spread or float(longest.mean()) or 1.0
