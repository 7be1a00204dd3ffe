"""Makes the legs just ahead safe first, when a plan for the whole job is slow or has failed.

A first round plans only each endangered drone's next few stops and its way home. That is a whole,
checked mission, so it is safe to fly even if the second round, for the whole job, never comes.
"""

from collections.abc import Mapping

from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.replan.join import Join
from planner.daemon.replan.snapshot import Snapshot

# Stops times zones. Below this, the whole plan takes under a second on a laptop's core.
_LARGE_JOB = 60_000
# By the number of searches that have failed in these zones: one of the steps may be the cause.
_STEPS_AHEAD = (20, 20, 1, 0)


class LegAhead:
    """`routes` are the whole routes as they were before a first round, by system id."""

    def __init__(self) -> None:
        self.routes: dict[int, tuple[str, ...]] = {}
        self._digest = 0
        self._failures = 0
        self._is_done = False

    def endangered(self, snapshot: Snapshot) -> list[int]:
        """The drones that need a first round now."""
        job, conditions = snapshot.job, snapshot.conditions
        if self._digest != conditions.digest:
            self._digest, self._failures, self._is_done = conditions.digest, 0, False
        cut = [] if self._is_done else [d for d in snapshot.fleet.flying if is_cut(d, snapshot)]
        is_large = bool(cut) and len(job.open_stops()) * len(conditions.zones) >= _LARGE_JOB
        return [drone.system_id for drone in cut] if is_large or self._failures else []

    def withheld(self, snapshot: Snapshot, joins: Mapping[int, Join]) -> set[str]:
        """The steps that the first round leaves out."""
        job, near = snapshot.job, set[str]()
        for system_id, join in joins.items():
            ahead = job.missions[system_id].ids(join.keep)
            later = snapshot.fleet.drones[system_id].planned_route
            self.routes.setdefault(system_id, tuple(dict.fromkeys((*ahead, *later))))
            near.update(ahead[: _STEPS_AHEAD[self._failures]])
        return set(job.entries) - near

    def note_failure(self) -> None:
        self._failures += 1
        self._is_done |= self._failures >= len(_STEPS_AHEAD)

    def note_done(self) -> None:
        self._is_done = True


def is_cut(drone: ManagedDrone, snapshot: Snapshot) -> bool:
    """Whether a flying drone's mission runs into a zone that it was not planned for."""
    mission, conditions = snapshot.job.missions[drone.system_id], snapshot.conditions
    if mission.zones_digest == conditions.digest:
        return False
    return conditions.cuts([drone.position, *mission.path(drone.current, drone.home)])
