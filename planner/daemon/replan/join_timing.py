"""Chooses the moment at which a plan joins all the drones that are flying."""

from planner.daemon.fleet.drone import Role
from planner.daemon.job.vehicle_mission import is_place
from planner.daemon.replan.join import Join, find_join
from planner.daemon.replan.snapshot import Snapshot
from planner.daemon.replan.trigger import Want


class Rendezvous:
    """A drone that is about to pass a waypoint may be better joined just after it.

    On short legs, or in a fleet, there is always such a drone. So a search waits only for those
    that first put it off, and only until they are on the leg that it waited for.
    """

    def __init__(self) -> None:
        self._wanted_since = 0.0
        self._awaited: set[tuple[int, int]] = set()

    def joins(self, snapshot: Snapshot, want: Want, search_s: float) -> dict[int, Join] | None:
        """Where to join each planned drone, or None to be asked again shortly."""
        joins, taken, too_early = {}, set[str](), set()
        for system_id in snapshot.lineup.planned:
            member, join = snapshot.fleet.members[system_id], Join()
            if member.role is Role.FLYING:
                divert, current = system_id in want.diverting, member.telemetry.current or 0
                join = find_join(member, snapshot.job, snapshot.sky, search_s, divert, taken)
                if join.better_at is not None and (divert or not want.diverting):
                    if not is_place(snapshot.job.charts[system_id].items[current]):
                        return None  # a take-off ends by itself
                    too_early.add((system_id, join.better_at))
            joins[system_id] = join
            taken.update(join.arrivals_s)
        if want.since != self._wanted_since or not self._awaited:
            self._wanted_since, self._awaited = want.since, too_early
        self._awaited &= too_early
        return None if self._awaited else joins
