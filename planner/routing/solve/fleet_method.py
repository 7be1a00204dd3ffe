"""Shares a job by a published fleet method, which knows only identical drones from one base."""

import numpy as np

from planner.routing.instance.estimates import Network
from planner.routing.instance.present import Present
from planner.routing.instance.setup import Routes
from planner.routing.solve.budget import Allowance
from planner.search.fleet_methods import FLEET_METHODS, better_routes


def share_by_method(network: Network, present: Present, allowance: Allowance) -> Routes | None:
    """The chosen method's routes, or None if it is not for fleets or the job is not plain."""
    effort, setup = allowance.effort, network.setup
    if effort.method not in FLEET_METHODS or not _is_plain(present):
        return None
    visits = range(len(setup.visits))
    tails, heads = [network.start(0), *visits], [network.end(0), *visits]
    times_s = network.matrix("duration_s", 0)[np.ix_(tails, heads)]
    if not np.isfinite(times_s).all():
        return None
    options = allowance.take(1.0)
    del options["threads"]
    *_, routes = better_routes(
        times_s, len(setup.flyers), effort.method, effort.parameters, **options
    )
    return tuple((tuple(node - 1 for node in route),) for route in routes)


def _is_plain(present: Present) -> bool:
    setup = present.setup
    is_constrained = (
        setup.has_batteries
        or setup.problem.keep_order
        or present.has_fixed_visits
        or not present.allowed.all()
        or any(stop.urgent or stop.deadline_s is not None for stop in setup.stops.values())
    )
    is_grounded = present.is_cold and not any(flyer.drone.airborne for flyer in setup.flyers)
    is_uniform = len({(flyer.home, flyer.model) for flyer in setup.flyers}) == 1
    return is_grounded and is_uniform and not is_constrained
