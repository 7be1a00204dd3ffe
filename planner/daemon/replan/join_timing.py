"""Chooses the moment at which a plan joins all the drones that are flying."""

from planner.daemon.fleet.phase import Phase
from planner.daemon.job.vehicle_mission import is_place
from planner.daemon.replan.join import Join, find_join
from planner.daemon.replan.snapshot import Snapshot
from planner.daemon.replan.trigger import Trigger


class JoinTiming:
    """A drone that is about to pass a waypoint may be better joined just after it.

    On short legs, or in a fleet, there is always such a drone. So a search waits only for those
    that first put it off, and only until they are on the leg that it waited for.
    """

    def __init__(self) -> None:
        self._triggered_at = 0.0
        self._awaited: set[tuple[int, int]] = set()

    def joins(
        self, snapshot: Snapshot, trigger: Trigger, search_s: float
    ) -> dict[int, Join] | None:
        """Where to join each planned drone, or None to be asked again shortly."""
        joins, taken, too_early = {}, set[str](), set()
        for system_id in snapshot.fleet.availability.planned:
            drone, join = snapshot.fleet.drones[system_id], Join()
            if drone.phase is Phase.FLYING:
                divert = system_id in trigger.diverting
                join = find_join(drone, snapshot.job, snapshot.conditions, search_s, divert, taken)
                if join.better_at is not None and (divert or not trigger.diverting):
                    if not is_place(snapshot.job.missions[system_id].items[drone.current]):
                        return None  # a take-off ends by itself
                    too_early.add((system_id, join.better_at))
            joins[system_id] = join
            taken.update(join.arrivals_s)
        if trigger.since != self._triggered_at or not self._awaited:
            self._triggered_at, self._awaited = trigger.since, too_early
        self._awaited &= too_early
        return None if self._awaited else joins
