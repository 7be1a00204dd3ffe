"""Lays a task out as a `RouteModel`."""

import math

import numpy as np
from numpy.typing import NDArray

from planner.search.routes.model import NODE, ROUTE, TOLERANCE, Floats, Records, RouteModel
from planner.search.routes.neighbours import nearest_stops
from planner.search.routes.task import RouteTask, RouteVehicle


def build_model(task: RouteTask, sortie_count: int) -> RouteModel:
    """Lay out `task`, with room for `sortie_count` further sorties of each vehicle that has any."""
    layers: dict[int, Floats] = {}
    routes = _route_records(task, sortie_count, layers)
    legs, missing = _stacked(list(layers.values()))
    stops = np.array(task.stops, dtype=np.uint32)
    lead = routes[0]
    cost, time = legs[lead["cost_layer"]], legs[lead["time_layer"]]
    near = nearest_stops(cost, stops)
    nodes = _node_records(task, stops, cost[lead["start"]])
    allowed = np.ones((len(task.vehicles), len(cost)), dtype=np.bool_)
    if task.allowed is not None:
        allowed[:, stops] = np.asarray(task.allowed)[:, stops]
    is_scheduled = (nodes["deadline"] < math.inf) | (nodes["rank"] >= 0)
    nodes["is_picky"] = is_scheduled | (2 * allowed.sum(axis=0) <= len(allowed))
    typical_cost = _typical_leg(cost, stops, near, missing)
    remoteness = float(np.median(nodes["remoteness"][stops])) if len(stops) else 0.0
    return RouteModel(
        legs=legs,
        near=near,
        stops=stops,
        nodes=nodes,
        routes=routes,
        allowed=allowed,
        missing=missing,
        total_value=float(nodes["value"].sum()),
        typical_cost=typical_cost * float(lead["cost_scale"]),
        typical_time=_typical_leg(time, stops, near, missing) * float(lead["time_scale"]),
        round_trip_legs=max(1.0, 2 * remoteness / typical_cost),
        blink_rate=max(0.01, 8.0 / (len(stops) ** 2 + 25)),
        scheduled=bool(is_scheduled.any()),
        may_be_late=bool(task.late_share > 0),
    )


def with_sorties(model: RouteModel, task: RouteTask, sortie_count: int) -> RouteModel:
    """The same model with room for another number of sorties."""
    return model._replace(routes=_route_records(task, sortie_count, {}))


def _route_records(task: RouteTask, sortie_count: int, layers: dict[int, Floats]) -> Records:
    rows: list[tuple[float, ...]] = []
    for index, vehicle in enumerate(task.vehicles):
        flights = [(vehicle.start, vehicle.limit, 0.0, vehicle.optional)]
        if again := vehicle.sorties:
            flights += [(again.start, again.limit, again.turnaround, True)] * sortie_count
        scales = (vehicle.cost_scale, vehicle.time_scale, vehicle.resource_scale)
        owner = (*_layers_of(vehicle, layers), index, len(rows), len(rows) + len(flights) - 1)
        for start, limit, turnaround, optional in flights:
            bounds = (limit * (1 + TOLERANCE), vehicle.start_time, turnaround)
            rows.append((*scales, *bounds, *owner, start, vehicle.end, optional))
    return np.array(rows, dtype=ROUTE)


def _layers_of(vehicle: RouteVehicle, layers: dict[int, Floats]) -> list[int]:
    """The layers of its cost, time and resource. `layers` gains the matrices that are new."""
    legs = vehicle.legs
    matrices = [legs.cost if m is None else m for m in (legs.cost, legs.time, legs.resource)]
    layers.update((id(matrix), matrix) for matrix in matrices)
    return [list(layers).index(id(matrix)) for matrix in matrices]


def _stacked(matrices: list[Floats]) -> tuple[Floats, float]:
    """The layers, and the price of a missing leg.

    That price is above any whole solution, yet finite, so that the search can pass through one.
    """
    first = np.require(matrices[0], np.float64, ["C", "A", "W", "E"])
    if len(matrices) == 1 and not first.diagonal().any() and first.max() < math.inf:
        return first[None], math.inf  # Copying a large matrix would take much of the budget.
    legs = np.array(matrices, dtype=np.float64, order="C")
    diagonal = np.arange(len(first))
    legs[:, diagonal, diagonal] = 0.0
    if legs.max() < math.inf:
        return legs, math.inf
    absent = np.isinf(legs)
    missing = 4.0 * len(first) * (float(legs.max(where=~absent, initial=0.0)) or 1.0)
    legs[absent] = missing
    return legs, missing


def _node_records(task: RouteTask, stops: NDArray[np.uint32], from_start: Floats) -> Records:
    nodes = np.zeros(len(from_start), dtype=NODE)
    values = np.ones(len(stops)) if task.values is None else np.asarray(task.values, float)[stops]
    _, exponent = math.frexp(values.sum())
    values = np.ceil(np.ldexp(values, 50 - exponent))
    nodes["value"][stops] = values
    nodes["late_loss"][stops] = np.ceil(values * (1 - task.late_share))
    nodes["remoteness"] = from_start
    nodes["deadline"], nodes["rank"] = math.inf, -1
    if task.deadlines is not None:
        nodes["deadline"][stops] = np.asarray(task.deadlines)[stops] * (1 + TOLERANCE)
    if task.ranks is not None:
        nodes["rank"][stops] = np.asarray(task.ranks)[stops]
    return nodes


def _typical_leg(
    legs: Floats, stops: NDArray[np.uint32], near: NDArray[np.uint32], missing: float
) -> float:
    """The spread of a stop's shortest legs, in which whatever is spent at the stop cancels."""
    shortest = legs[stops[:, None], near[stops, :8]]
    exists = shortest < missing
    if not exists.any():
        return 1.0
    longest = shortest.max(axis=1, where=exists, initial=0.0)
    spread = float(np.maximum(longest - shortest.min(axis=1), 0.0).mean())
    return 0.7 * spread or float(longest.mean()) or 1.0
