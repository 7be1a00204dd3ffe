"""warmtour, PyVRP and VROOM on a delivery instance, behind one signature.

Each takes an instance and returns a function of the budget and the seed. Converting the instance to
the solver's own input happens first, and is not timed.
"""

from collections.abc import Callable
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np

import planner
from benchmarks.common.delivery_instances import Instance, Routes

Run = Callable[[float, int], Routes]
_NO_LIMIT = 2**31 - 1


def _warmtour(instance: Instance, threads: int) -> Run:
    planner.warm_up()
    names = ("demands", "capacity", "windows", "service", "pairs", "vehicles")
    solve = partial(
        planner.solve_deliveries,
        instance.costs.astype(float),
        **{name: getattr(instance, name) for name in names},
    )
    return lambda budget_s, seed: solve(budget=budget_s, seed=seed, threads=threads).routes


def _columns(instance: Instance) -> tuple[list[int], list[list[int]], list[int]]:
    """Each node's demand, window and service time, with defaults for what the instance lacks."""
    defaults = {"demands": 0, "windows": [0, _NO_LIMIT], "service": 0}
    given = {name: getattr(instance, name) for name in defaults}
    return tuple(
        [defaults[name]] * len(instance.costs) if column is None else column.tolist()
        for name, column in given.items()
    )


def pyvrp_problem(instance: Instance) -> Any:
    import pyvrp

    demands, windows, service = _columns(instance)
    stops = [] if instance.pairs else range(1, len(instance.costs))
    shipments = [
        pyvrp.Shipment(
            one, other, *windows[one], service[one], *windows[other], service[other], [n]
        )
        for one, other, n in instance.pairs or ()
    ]
    if instance.windows is None:  # PyVRP is faster when it sees no durations.
        clients = [pyvrp.Client(node, [demands[node]]) for node in stops]
        durations, shift = np.zeros_like(instance.costs), {}
    else:
        clients = [pyvrp.Client(n, [demands[n]], [0], service[n], *windows[n]) for n in stops]
        durations, shift = instance.costs, {"tw_early": windows[0][0], "tw_late": windows[0][1]}
    fleet = pyvrp.VehicleType(instance.vehicles or len(stops), [instance.capacity or 0], **shift)
    places = [pyvrp.Location(0, 0) for _ in instance.costs]
    return pyvrp.ProblemData(
        places, clients, [pyvrp.Depot(0)], [fleet], [instance.costs], [durations], [], shipments
    )


def pyvrp_routes(instance: Instance, solution: Any) -> Routes:
    def node(visit: Any) -> int:
        return instance.pairs[visit.idx][visit.is_delivery()] if instance.pairs else visit.idx + 1

    schedules = (route.schedule() for route in solution.routes())
    return [[node(visit) for visit in visits if not visit.is_depot()] for visits in schedules]


def _pyvrp(instance: Instance) -> Run:
    import pyvrp
    from pyvrp.stop import MaxRuntime

    problem = pyvrp_problem(instance)

    def run(budget_s: float, seed: int) -> Routes:
        result = pyvrp.solve(problem, MaxRuntime(budget_s), seed, collect_stats=False)
        return pyvrp_routes(instance, result.best)

    return run


def _vroom(instance: Instance) -> Run:
    """At its highest exploration level, on two threads. It takes no seed, and can run only once."""
    import vroom

    demands, windows, service = _columns(instance)

    def terms(node: int) -> dict[str, Any]:
        window = [] if instance.windows is None else [vroom.TimeWindow(*windows[node])]
        return {"location": node, "default_service": service[node], "time_windows": window}

    problem, capacity = vroom.Input(), instance.capacity or 0
    problem.set_durations_matrix("car", instance.costs.astype(np.uint32))
    shift = None if instance.windows is None else vroom.TimeWindow(*windows[0])
    for number in range(instance.vehicles or int(1.25 * sum(demands) / capacity) + 2):
        problem.add_vehicle(vroom.Vehicle(number, 0, 0, capacity=[capacity], time_window=shift))
    for *nodes, load in instance.pairs or ():
        steps = [vroom.ShipmentStep(node, **terms(node)) for node in nodes]
        problem.add_shipment(*steps, vroom.Amount([load]))
    for node in [] if instance.pairs else range(1, len(instance.costs)):
        amounts = {"delivery": vroom.Amount([demands[node]]), "pickup": vroom.Amount([0])}
        problem.add_job(vroom.Job(node, **amounts, **terms(node)))

    def run(budget_s: float, _seed: int) -> Routes:
        steps = problem.solve(5, 2, timedelta(seconds=budget_s)).routes
        visits = steps[steps["location_index"] > 0].groupby("vehicle_id")["location_index"]
        return [nodes.tolist() for _, nodes in visits]

    return run


SOLVERS: dict[str, Callable[[Instance], Run]] = {
    "warmtour": partial(_warmtour, threads=2),
    "warmtour-1": partial(_warmtour, threads=1),
    "pyvrp": _pyvrp,
    "vroom": _vroom,
}
