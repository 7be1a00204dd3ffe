"""First routes for thousands of stops with no matrix: one tour, cut into pieces (Beasley, 1983)."""

from typing import Any

import numpy as np

from planner.search.routes.legs import read_legs
from planner.search.routes.model import RouteModel
from planner.search.routes.neighbours import Nodes
from planner.search.tour.points.sweeps import PointSearch

MIN_STOPS = 1_000


def suits_cut_tour(model: RouteModel) -> bool:
    return not len(model.legs.matrices) and len(model.stops) > MIN_STOPS


def cut_tour_routes(model: RouteModel, search: PointSearch) -> list[list[list[int]]]:
    """Each vehicle's sorties. The vehicles get equal stretches of the tour, by flying time."""
    lead, places = model.routes[0], model.legs.places[0]
    nodes = np.concatenate(([lead["start"]], model.stops, [lead["end"]]))
    points = (places["entry"][nodes, :2] + places["exit"][nodes, :2]) / 2
    path = search.first_path(points)
    search.improve(points, path, lambda: None)
    tour = nodes[path[1:-1]]
    tour = tour[np.argsort(model.visits["rank"][tour], kind="stable")]
    flown = _flown(model, lead, "time", tour) + model.visits["service"][tour].cumsum()
    shares = np.arange(1, model.vehicle_count) / model.vehicle_count
    stretches = np.split(tour, np.searchsorted(flown, shares * flown[-1]))
    return [_sorties(model, vehicle, stops) for vehicle, stops in enumerate(stretches)]


def _flown(model: RouteModel, spec: Any, figure: str, stops: Nodes) -> np.ndarray:
    """The running total of the legs from the first stop, with nothing for a missing one."""
    legs = read_legs(model.legs, spec[f"{figure}_layer"], stops[:-1], stops[1:])
    legs[legs >= model.legs.missing] = 0.0
    return spec[f"{figure}_scale"] * np.concatenate(([0.0], legs.cumsum()))


def _sorties(model: RouteModel, vehicle: int, stops: Nodes) -> list[list[int]]:
    specs = model.routes[model.routes["vehicle"] == vehicle]
    stops = stops[model.allowed[specs[-1]["allowed_row"], stops]]
    sorties = _cut(model, specs[0], stops, most=1)
    if len(specs) > 1:
        rest = stops[~np.isin(stops, sorties)]
        sorties = (sorties or [[]]) + _cut(model, specs[-1], rest, most=len(rest))
    return sorties


def _cut(model: RouteModel, spec: Any, stops: Nodes, most: int) -> list[list[int]]:
    """Up to `most` routes, each as long as its limits allow."""
    layer, scale, visits = spec["resource_layer"], spec["resource_scale"], model.visits
    out = scale * read_legs(model.legs, layer, spec["start"], stops)
    back = scale * read_legs(model.legs, layer, stops, spec["end"])
    spent, load = visits["service_resource"][stops], visits["delivery"][stops]
    fits = (out + spent + back <= spec["limit"]) & (load <= spec["capacity"])
    if not fits.any():
        return []
    stops, out, back, spent, load = (column[fits] for column in (stops, out, back, spent, load))
    used, loaded = _flown(model, spec, "resource", stops) + spent.cumsum(), load.cumsum()
    # A route from stop i to stop j uses until[j] - since[i].
    since, until = used - spent - out, np.maximum.accumulate(used + back)
    routes: list[list[int]] = []
    first = 0
    while first < len(stops) and len(routes) < most:
        by_limit = until.searchsorted(since[first] + spec["limit"], "right")
        by_load = loaded.searchsorted(loaded[first] - load[first] + spec["capacity"], "right")
        end = max(first + 1, int(min(by_limit, by_load)))
        routes.append(stops[first:end].tolist())
        first = end
    return routes
