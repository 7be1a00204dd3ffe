"""Follows a search in flight, and has only what is left of it planned."""

import math

from msgspec.structs import replace

from planner.areas.lines import Searchers
from planner.cover import searchers_of
from planner.daemon.areas import lines
from planner.daemon.areas.searched import SearchedGround, TrackRecorder, with_tracks
from planner.daemon.fleet.phase import Phase
from planner.daemon.job.model import FlightJob
from planner.daemon.replan.join import Join
from planner.daemon.replan.replanner import Replanner
from planner.mission.area import Area

# In these a drone may be anywhere but on its line, so the line is cut where its track ends.
_OFF_THE_LINE = (Phase.PILOTED, Phase.RETURNING, Phase.GROUNDED)
# A drone that turns from within this radius of a waypoint reaches the ends of its lines. One that
# turns sooner misses ground there and swings wide, unless a hold gives it the time to brake.
_TIGHT_TURN_M = 2.0


class AreaMonitor:
    """New lines are laid for a new area, when the zones change, and when a line is given up.

    None are laid until a drone is known, as they depend on how it flies.
    """

    def __init__(self, replanner: Replanner) -> None:
        self.searched = SearchedGround()
        self._replanner, self._state, self._fleet = replanner, replanner.state, replanner.fleet
        self._recorder = TrackRecorder()
        self._seen: tuple[object, ...] = ()
        self._laid_for: dict[Area, object] = {}

    def scan(self) -> None:
        state, fleet = self._state, self._fleet
        if not (state.job.areas and fleet.homes):
            self._laid_for.clear()
            return
        job, drones = state.job, fleet.found
        closures = self._replanner.conditions.digest, *(drone.limits.fence for drone in drones)
        # Tuples compare by identity first, so this is quick while nothing has changed.
        progress = [(drone.phase, *drone.progress.undecided) for drone in drones]
        seen = job.entries, job.missions, job.revision, closures, fleet.availability, progress
        has_changed, self._seen = seen != self._seen, seen
        job = with_tracks(job, self._recorder.follow(drones, flush=has_changed))
        updated = self._updated(job, closures) if has_changed else job
        state.record(updated)
        if updated.entries is not job.entries:
            self._replanner.request_plan("the ground that is left to search has changed")

    def _updated(self, job: FlightJob, closures: object) -> FlightJob:
        being_flown, searchers = self._being_flown(job), self._searchers()
        laid_for, self._laid_for = self._laid_for, {s.area: closures for s in job.areas.values()}
        for area_id, own in lines.lines_by_area(job).items():
            search = lines.with_unheard_lines(job.areas[area_id], own, job, searchers)
            if search is not job.areas[area_id]:
                job = replace(job, areas=job.areas | {area_id: search})
            is_outdated = laid_for.get(search.area) != closures or not search.lines
            dropped = lines.given_up(own, being_flown)
            dropped += lines.blocked(own, search, searchers) if is_outdated else ()
            if dropped:
                job = job.without_entries(dropped)
            if dropped or is_outdated:
                job = lines.with_new_lines(job, area_id, self.searched.of(search), searchers)
        return job

    def _being_flown(self, job: FlightJob) -> set[str]:
        """Each drone's next stop, and those whose visit is not yet decided."""
        availability, ids = self._fleet.availability, set[str]()
        for system_id in (*availability.planned, *availability.waited_for):
            drone, mission = self._fleet.drones[system_id], job.missions.get(system_id)
            ids |= drone.progress.undecided
            if mission and drone.phase not in _OFF_THE_LINE:
                is_heard = drone.phase is Phase.FLYING
                ahead = mission.ids(drone.progress.cursor if is_heard else 0)
                wanted = [id_ for id_ in ahead if job.wants(id_, mission)]
                ids.update(wanted[: 1 if is_heard else None])
        return ids

    def _searchers(self) -> Searchers:
        """From a problem with no stops, which has the zones, the margin and the wind in force."""
        snapshot = self._replanner.snapshot()
        areas = [search.area for search in snapshot.job.areas.values()]
        snapshot = snapshot._replace(job=replace(snapshot.job, entries={}))
        problem = snapshot.situation(
            dict.fromkeys(self._fleet.availability.planned, Join())
        ).problem
        fleet = [drone.performance for drone in self._fleet.found]
        early_m = [max(0.0, each.acceptance_radius_m - _TIGHT_TURN_M) for each in fleet]
        pairs = list(zip(fleet, early_m, strict=True))
        return searchers_of(problem, areas)._replace(
            drones=len(self._fleet.drones),
            hold_s=max(
                2 * math.sqrt(2 * m / each.acceleration_m_s2) * each.hovers for each, m in pairs
            ),
            track_error_m=max(0.0 if each.hovers else m / 2 for each, m in pairs),
        )
