"""`warmtour plan` for a TSPLIB file or a cost matrix, which has no geography and gives a tour."""

import math
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import replace

from planner.cli.plan_output import PlanOutput
from planner.cli.warm_up import compile_progress
from planner.config import Effort
from planner.errors import InputError
from planner.formats.document import CostMatrix, Document
from planner.formats.text import printable
from planner.formats.writing import write_tour
from planner.mission.plan import Passes
from planner.report.picture import draw_tours
from planner.report.summary import how_good, saved
from planner.report.text import counted, section, some_of, table

_MOST_FOR_A_BOUND_S = 0.2
_NEED_PLACES = (
    "home", "alt", "zones", "ignore_fence", "margin", "wind", "endurance", "turnaround",
    "transit_alt", "minimise", "mission_items", "capacity", "end", "actions", "autopilot",
    "terrain", "clearance", "max_height", "at",
)  # fmt: skip


def plan_matrix(
    args: Namespace, document: Document, matrix: CostMatrix, effort: Effort
) -> PlanOutput:
    name = printable(document.name)
    _refuse_what_does_not_apply(args, name, matrix)
    given = [*range(1, len(matrix.names))]
    routes: list[list[int]] = [given]
    protocol: Passes = ()
    excess = None
    if not args.keep_order:
        with compile_progress():
            routes, protocol = _search(matrix, args.drones, effort)
            if args.drones == 1 and matrix.limit is None:
                excess = _excess(matrix, routes[0], effort)
    data = _data(document, matrix, routes, given) | {"excess_at_most": excess}
    if data["cost"] is None:
        raise InputError(f"{name}: found no tour over the legs that exist; check its missing legs")
    written = None
    if args.output is not None:
        tours = [[0, *route] for route in routes if route] or [[0]]
        written = write_tour(args.output, document, tours, overwrite_input=args.force)
    if args.plot and matrix.points is not None:
        title = f"{Path(document.name).name}: cost {data['cost']:,.10g}"
        draw_tours(args.plot, matrix.points, routes, title)
    return PlanOutput(_summary(document, data), data, protocol, "", written)


def _refuse_what_does_not_apply(args: Namespace, name: str, matrix: CostMatrix) -> None:
    for option in _NEED_PLACES:
        if getattr(args, option) not in (None, False, [], ()):
            flag = "--" + option.replace("_", "-")
            raise InputError(f"{name}: holds costs, not places, so {flag} does not apply")
    if args.plot and matrix.points is None:
        raise InputError(f"{name}: has no coordinates to draw; leave out --plot")
    if args.drones > 1 and (args.keep_order or matrix.limit is not None):
        cause = "--keep-order" if args.keep_order else "a cost limit"
        raise InputError(f"{name}: with {cause} it gives one tour; leave out --drones")


def _search(matrix: CostMatrix, drones: int, effort: Effort) -> tuple[list[list[int]], Passes]:
    from planner.search.fleet import solve_fleet
    from planner.search.methods import DEFAULT_METHOD, find_method
    from planner.search.orienteering import solve_orienteering
    from planner.search.routes.engine import load_kernels
    from planner.search.solve import solve

    options: dict[str, Any] = {
        "budget": effort.budget_s,
        "iterations": effort.iterations,
        "seed": effort.seed or 0,
        "threads": effort.threads,
    }
    method: dict[str, Any] = {"method": effort.method, "parameters": effort.parameters}
    if drones == 1 and matrix.limit is None:
        tour = solve(matrix.costs, points=matrix.points, **options, **method)
        return [tour.order[1:]], tour.protocol
    if find_method(effort.method).name != DEFAULT_METHOD:
        if matrix.limit is None:
            return solve_fleet(matrix.costs, drones, **options, **method).routes, ()
        raise InputError(f"method {effort.method} searches a single tour of all the nodes")
    load_kernels()
    if matrix.limit is None or matrix.values is None:
        return solve_fleet(matrix.costs, drones, **options).routes, ()
    return [solve_orienteering(matrix.costs, matrix.values, matrix.limit, **options).order[1:]], ()


def _excess(matrix: CostMatrix, route: Sequence[int], effort: Effort) -> float | None:
    from planner.routing.explain.bound import tour_excess

    cost, budget_s = _cost(matrix, route), min(effort.budget_s / 5, _MOST_FOR_A_BOUND_S)
    return cost and tour_excess(matrix.costs, cost, None, replace(effort, budget_s=budget_s))


def _cost(matrix: CostMatrix, route: Sequence[int]) -> float | None:
    """None if the route takes a leg that does not exist."""
    cost = float(matrix.costs[[0, *route], [*route, 0]].sum())
    return cost if math.isfinite(cost) else None


def _data(
    document: Document, matrix: CostMatrix, routes: list[list[int]], given: list[int]
) -> dict[str, Any]:
    flights = [
        {"drone": drone, "stops": [matrix.names[n] for n in route], "cost": _cost(matrix, route)}
        for drone, route in enumerate(routes)
        if route or (drone == 0 and not any(routes))
    ]
    each: list[Any] = [flight["cost"] for flight in flights]
    first: Any = flights[0]["stops"]
    first.insert(0, matrix.names[0])
    left_out = sorted(set(given).difference(*routes))
    data = {
        "stops": len(matrix.names),
        "cost": None if None in each else sum(each),
        "longest": None if None in each else max(each),
        "input": {"cost": _cost(matrix, given)},
        "flights": flights,
        "skipped": [{"id": matrix.names[n], "reason": "beyond the cost limit"} for n in left_out],
        "notes": list(document.notes),
        "warnings": list(document.warnings),
    }
    if matrix.values is not None:
        data["value"] = float(matrix.values.sum() - np.take(matrix.values, left_out).sum())
    return data


def _summary(document: Document, data: dict[str, Any]) -> Iterator[str]:
    before, after, flights = data["input"]["cost"], data["cost"], data["flights"]
    yield f"{document.name}: {counted(data['stops'], 'node')}, {counted(len(flights), 'tour')}"
    rows = [("", "cost"), ("as given", "no tour" if before is None else f"{before:,.10g}")]
    rows.append(("planned", f"{after:,.10g}"))
    if len(flights) > 1:
        rows.append(("longest tour", f"{data['longest']:,.10g}"))
    elif "value" in data:
        rows.append((f"value of {len(flights[0]['stops']):,} nodes", f"{data['value']:,.10g}"))
    elif before is not None:
        rows.append(("saved", saved(before, after)))
    yield from ("", *table(rows))
    verdict = [] if data["excess_at_most"] is None else [how_good(data["excess_at_most"])]
    yield from section("Order", [*(some_of(flight["stops"], 30) for flight in flights), *verdict])
    yield from section("Assumed", document.notes)
