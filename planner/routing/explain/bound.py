"""How far above the best possible a single tour can be."""

from planner.config import Effort
from planner.costs.geometry.geodesy import Floats
from planner.mission.plan import Flight
from planner.routing.instance.instance import Instance
from planner.search.bounds import lower_bound
from planner.search.solve import solve

# Beyond this the bound would take longer than the search, and below the other a proof is at hand.
MOST_NODES = 1000
_PROVABLE_NODES = 10
_TREES = 150


def excess_share(instance: Instance, flight: Flight, effort: Effort) -> float | None:
    """None if barriers, urgency or deadlines had a say: a bound on all orders would mislead."""
    route = list(dict.fromkeys(instance.visit_of[stop] for stop in flight.stops))
    has_rules = any(visit.stays_put for visit in instance.visits) or any(
        stop.urgent or stop.deadline_s is not None for stop in instance.stops.values()
    )
    if (
        has_rules
        or instance.setup.has_deliveries
        or instance.reverse_of
        or any(stop.sweep for stop in instance.stops.values())
        or not 1 < len(route) <= MOST_NODES
        or instance.fleet[0].end != instance.fleet[0].final
    ):
        return None
    estimates = instance.estimates
    nodes = [estimates.start(0), *route, estimates.end(0)]
    costs = estimates.matrix("cost", 0)[nodes][:, nodes]
    return tour_excess(costs, estimates.total("cost", 0, 0, route), len(nodes) - 1, effort)


def tour_excess(costs: Floats, cost: float, end: int | None, effort: Effort) -> float | None:
    """For a tour from node 0 that has this `cost`."""
    if len(costs) > MOST_NODES:
        return None
    if len(costs) <= _PROVABLE_NODES:
        best = solve(costs, end=end, iterations=1, threads=1)
        if best.optimal and best.cost > 0:
            return max(0.0, cost / best.cost - 1)
    trees = None if effort.iterations is None else _TREES
    return lower_bound(costs, effort.budget_s, end=end, upper=cost, iterations=trees).excess(cost)
