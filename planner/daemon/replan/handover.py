"""Moves stops between drones so that each leaves one mission before it joins the other.

The plan's routes are uploaded in two rounds. The first withholds the stops that change drones, and
so takes them off the drone that has them. The second gives them to their new one.
"""

from collections.abc import Mapping
from typing import NamedTuple

from planner.daemon.fleet.availability import Fleet
from planner.daemon.job.model import FlightJob
from planner.daemon.replan.join import Join


class Handover(NamedTuple):
    """The routes to reach, by system id, and when they were planned."""

    routes: dict[int, tuple[str, ...]]
    since: float

    def withheld(self, job: FlightJob, fleet: Fleet, joins: Mapping[int, Join]) -> set[str]:
        """The stops routed to one drone while another, which can be written to, still has them."""
        holds = {i: set(job.missions[i].ids(join.keep)) for i, join in joins.items()}
        holds |= {i: set(job.missions[i].ids()) for i in to_be_cleared(job, fleet)}
        held = set().union(*holds.values())
        return {
            stop_id
            for system_id, route in self.routes.items()
            for stop_id in route
            if stop_id in held and stop_id not in holds.get(system_id, ())
        }


def to_be_cleared(job: FlightJob, fleet: Fleet) -> list[int]:
    """The drones that stay on the ground, and still hold stops that the others are to fly."""
    return [
        system_id
        for system_id in fleet.availability.staying_down
        if job.missions[system_id].ids() and not job.missions[system_id].detached
        if not fleet.drones[system_id].telemetry.armed
    ]
