"""A lone drone can turn home from any stop of its route if the wind shifts.

`Battery` has the exact test, as a sortie's `needed_wh` includes the margin. The estimates have it
only at the last stop, and this shows the search the others.
"""

from dataclasses import replace

from planner.routing.constraints.base import Constraint
from planner.routing.instance.wind_shift import has_shift_margin
from planner.search.routes.task import LegCosts, RouteTask

# Deadlines slow the search down, so a larger job has the margin only at its last stop.
_MOST_STOPS = 100


class TurningBack(Constraint):
    def restrict(self, task: RouteTask) -> RouteTask:
        """Make energy the clock, so that a stop is due while home is still in reach from it."""
        vehicle, energies_wh = task.vehicles[0], task.vehicles[0].legs.resource
        needs_clock = len(task.vehicles) > 1 or bool(vehicle.sorties) or task.deadlines is not None
        needs_clock |= task.earliest is not None or task.deliveries is not None
        needs_clock = needs_clock or task.delay_costs is not None
        if needs_clock or len(task.stops) > _MOST_STOPS or energies_wh is None:
            return task
        if not has_shift_margin(self.instance.fleet[0]):
            return task
        legs, scale = LegCosts(vehicle.legs.cost, energies_wh, energies_wh), vehicle.resource_scale
        vehicle = replace(vehicle, legs=legs, start_time=0.0, time_scale=scale)
        due_wh = vehicle.limit - scale * energies_wh[:, vehicle.end]
        return replace(task, vehicles=[vehicle], deadlines=due_wh, late_share=0.0)
