"""Keeps the standing alerts true, and tells the ground station of hazards (safety rule 12)."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from mavlink_bridge.path import PathPoint, resolve_path
from planner.daemon.fleet import hazards
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.fleet.held import held_flight
from planner.daemon.job.model import Entry
from planner.daemon.replan.replanner import Replanner
from planner.mission.model import Stop
from planner.routing.explain.terrain import about_terrain
from planner.validation import excerpt

_PERIOD_S = 1.0
_QUIET_PERIOD_S, _CHARGE_STEP = 5.0, 0.02
_LEAST_PERIOD_S = 0.1  # on our own clock, for a sped-up simulation
# A hazard that a plan under way should remove is reported if it is still there after this long.
_MENDING_S = 2.0
_REMINDER_S = 30.0  # a ground station's message can be lost, and scrolls away
_EMPTY_NOTICES = 3
_EMPTY_NOTICE_GAP_S = 5.0
_MOST_NAMED = 5
# Warnings that begin with so many characters alike differ only in their figures.
_SAME_DOUBT = 15


@dataclass
class _Watched:
    """When each kind of hazard was found on a drone, and when the ground station last heard."""

    found_at: dict[str, float] = field(default_factory=dict)
    said_at: dict[str, float] = field(default_factory=dict)
    terrain_seen: tuple[object, ...] = ()
    basis: tuple[object, ...] = ()
    looked_at: float = -math.inf
    times_told_empty: int = 0


class AlertWatch:
    """Looks every second, and at once when the job, the zones or a drone's phase has changed."""

    def __init__(self, replanner: Replanner) -> None:
        self._replanner, self._state, self._fleet = replanner, replanner.state, replanner.fleet
        self._watched = defaultdict[int, _Watched](_Watched)
        self._seen: tuple[object, ...] = ()
        self._job: object = None
        self._entries: object = None
        self._parked = 0
        self._due_at = -math.inf

    def scan(self) -> None:
        state, replanner, drones = self._state, self._replanner, self._fleet.found
        seen = (
            len(replanner.forecast.skipped),
            replanner.conditions.digest,
            replanner.is_working,
            *((drone.phase, drone.telemetry.mode, not drone.committed_write) for drone in drones),
        )
        if state.job is self._job and seen == self._seen and state.now < self._due_at:
            return
        self._job, self._seen = state.job, seen
        self._due_at = state.now + max(_PERIOD_S / self._fleet.clock_rate, _LEAST_PERIOD_S)
        self._watch_job()
        for drone in drones:
            self._watch_vehicle(drone)
            self._watch_flight(drone)
            self._watch_terrain(drone)
            self._tell_if_empty(drone)

    def _watch_vehicle(self, drone: ManagedDrone) -> None:
        alerts, system_id, vehicle = self._state.alerts, drone.system_id, drone.vehicle
        name, unreachable = f"vehicle {system_id}", vehicle.unreachable()
        silent = f"{name} is silent; what is shown of it is as last heard"
        alerts.update("link", silent if vehicle.lost else unreachable, system_id, quiet=True)
        doubt = drone.gauge.doubt
        if alerts.update("gauge", doubt and f"the battery gauge of {name} {doubt}", system_id):
            vehicle.say("Battery gauge disagrees with the set battery", warning=True)
        mismatch = drone.airframe_mismatch
        alerts.update("airframe", mismatch and f"{name} {mismatch}", system_id)
        said_at, now = self._watched[system_id].said_at, self._state.now
        if self._state.job.damage and now >= said_at.get("damage", -math.inf) + _REMINDER_S:
            said_at["damage"] = now
            vehicle.say("warmtour is paused: its stored job was damaged", warning=True)
        refusal = self._replanner.uploads.refusals.get(system_id)
        alerts.update("refused", refusal and f"{name} keeps its mission: {refusal}", system_id)

    def _watch_flight(self, drone: ManagedDrone) -> None:
        """While the mission is unknown or unconfirmed, the last finding stands."""
        job, now, conditions = self._state.job, self._state.now, self._replanner.conditions
        if drone.committed_write or self._is_quiet(drone):
            return
        if not (flight := held_flight(drone, job, conditions.wind(job))):
            return
        watched = self._watched[drone.system_id]
        drone.time_to_landing_s = math.inf if flight.endless else flight.finish_s or 0.0
        found = hazards.find_hazards(drone, flight, conditions, watched.found_at)
        if found.keys() & {"reserve", "wind"} - watched.found_at.keys():
            self._replanner.forecast_now()
        watched.found_at = {kind: watched.found_at.get(kind, now) for kind in found}
        for kind in hazards.KINDS:
            self._report(drone, kind, found.get(kind))

    def _is_quiet(self, drone: ManagedDrone) -> bool:
        """Whether a flight in an open sky was just found safe, and nothing it rests on has changed.

        Working the flight out is most of what an idle daemon does.
        """
        job, conditions = self._state.job, self._replanner.conditions
        watched, mission = self._watched[drone.system_id], job.missions.get(drone.system_id)
        basis = (
            *(mission and mission.items, drone.current, drone.phase, drone.telemetry.mode),
            *(conditions.wind(job), drone.limits, drone.aircraft, drone.gauge.draw_factor),
            drone.gauge.charge // _CHARGE_STEP,
        )
        is_open = not (conditions.zones or conditions.later_zones or conditions.terrain)
        is_recent = (self._state.now - watched.looked_at) * self._fleet.clock_rate < _QUIET_PERIOD_S
        if is_open and is_recent and not watched.found_at and basis == watched.basis:
            return True
        watched.basis, watched.looked_at = basis, self._state.now
        return False

    def _watch_terrain(self, drone: ManagedDrone) -> None:
        """What is doubtful about the whole mission over the terrain, worked out when it changes."""
        home, relief, system_id = drone.home, drone.airspace.relief, drone.system_id
        mission = self._state.job.missions.get(system_id)
        if home is None or mission is None:
            return
        watched, terrain = self._watched[system_id], self._replanner.conditions.terrain
        seen = id(mission.items), relief and round(relief.home_m), drone.performance.return_alt_m
        if seen == watched.terrain_seen:
            return
        watched.terrain_seen, items, doubts = seen, mission.live_items, []
        if terrain:
            points = resolve_path(
                items, home, follow_jumps=False, ground_m=drone.airspace.ground_m
            ).points
            path = [PathPoint(home.lat, home.lon, 0.0), *points] if points else []
            doubts = list(about_terrain(path, items, home, relief, drone.performance))
        message = f"vehicle {system_id}: {'. Also, '.join(doubts)}" if doubts else None
        kinds = {doubt[:_SAME_DOUBT] for doubt in doubts}
        if self._state.alerts.update("terrain", message, system_id, about=kinds):
            drone.vehicle.say("Terrain warning: see warmtour's status", warning=True)

    def _report(self, drone: ManagedDrone, kind: str, hazard: hazards.Hazard | None) -> None:
        alerts, system_id, now = self._state.alerts, drone.system_id, self._state.now
        watched = self._watched[system_id]
        if hazard is None:
            alerts.update(kind, None, system_id)
            return
        is_fresh = now - watched.found_at[kind] < _MENDING_S and not alerts.message(kind, system_id)
        if is_fresh and not hazard.imminent and self._replanner.is_mending(drone):
            return
        message = f"vehicle {system_id} {hazard.message}"
        is_new = alerts.update(kind, message, system_id, about=hazard.about, hazard=True)
        quiet_s = (now - watched.said_at.get(kind, now)) * drone.telemetry.clock_rate
        if is_new or (drone.telemetry.armed and quiet_s >= _REMINDER_S):
            watched.said_at[kind] = now
            drone.vehicle.say(hazard.brief, warning=True)

    def _tell_if_empty(self, drone: ManagedDrone) -> None:
        """More than once, as an autopilot that has just rebooted forwards nothing at first."""
        watched, now = self._watched[drone.system_id], self._state.now
        if not self._parked or drone.vehicle.held != ():
            watched.times_told_empty = 0
        elif watched.times_told_empty < _EMPTY_NOTICES and (
            now >= watched.said_at.get("emptied", -math.inf) + _EMPTY_NOTICE_GAP_S
        ):
            watched.times_told_empty, watched.said_at["emptied"] = watched.times_told_empty + 1, now
            drone.vehicle.say(f"Mission is empty. Stops kept to send again: {self._parked}", True)

    def _watch_job(self) -> None:
        job, alerts = self._state.job, self._state.alerts
        entries = filter(None, map(job.entries.get, self._replanner.forecast.skipped))
        skipped = [entry.shown_name for entry in entries if entry.open]
        message = f"skipped, as no drone can fly there now: {_some_of(skipped)}"
        alerts.update("damage", job.damage)
        if (terrain := self._replanner.conditions.terrain) and terrain.damage:
            alerts.update("terrain_files", f"some ground is unknown: {'; '.join(terrain.damage)}")
        alerts.update("skipped", message if skipped else None, quiet=True)
        if job.entries is not self._entries:
            self._entries = job.entries
            self._watch_entries([e for e in job.entries.values() if isinstance(e.step, Stop)])

    def _watch_entries(self, entries: list[Entry]) -> None:
        parked = [entry.shown_name for entry in entries if entry.parked]
        message = (
            "a vehicle is empty, as its mission was cleared or lost; restore the stops to send "
            f"them again: {_some_of(parked)}"
        )
        self._parked = len(parked)
        self._state.alerts.update("emptied", message if parked else None, about="parked")
        untimed = [entry.shown_name for entry in entries if entry.open and entry.deadline_unknown]
        message = (
            "the computer has rebooted, so the time left to these deadlines is unknown; "
            f"set them again: {_some_of(untimed)}"
        )
        self._state.alerts.update("deadlines", message if untimed else None, about="reboot")


def _some_of(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(map(excerpt, names[:_MOST_NAMED])) + more
