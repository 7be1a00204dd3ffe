"""Shares a job by a published fleet method, which knows only identical drones from one base."""

import numpy as np

from planner.routing.instance.instance import Instance, Routes
from planner.routing.solve.budget import Budget
from planner.search.fleet_methods import FLEET_METHODS, better_routes


def share_by_method(instance: Instance, budget: Budget) -> Routes | None:
    """The chosen method's routes, or None if it is not for fleets or the job is not plain."""
    effort, estimates = budget.effort, instance.estimates
    if effort.method not in FLEET_METHODS or not _is_plain(instance):
        return None
    visits = range(len(instance.visits))
    tails, heads = [estimates.start(0), *visits], [estimates.end(0), *visits]
    times_s = estimates.matrix("duration_s", 0)[np.ix_(tails, heads)]
    if not np.isfinite(times_s).all():
        return None
    options = budget.take(1.0)
    del options["threads"]
    *_, routes = better_routes(
        times_s, len(instance.fleet), effort.method, effort.parameters, **options
    )
    return tuple((tuple(node - 1 for node in route),) for route in routes)


def _is_plain(instance: Instance) -> bool:
    present, fleet = instance.present, instance.fleet
    is_constrained = (
        instance.has_batteries
        or instance.estimates.is_large
        or instance.setup.has_deliveries
        or instance.reverse_of
        or instance.problem.keep_order
        or present.has_fixed_visits
        or not instance.allowed.all()
        or any(stop.urgent or stop.deadline_s is not None for stop in instance.stops.values())
    )
    is_grounded = present.is_empty and not any(each.drone.airborne for each in fleet)
    is_uniform = len(fleet) > 1 and len({(each.home, each.model) for each in fleet}) == 1
    return is_grounded and is_uniform and not is_constrained
