"""Updates the job from each vehicle's telemetry and mission, and asks for plans when it must."""

from msgspec.structs import replace

from mavlink_bridge import events
from mavlink_bridge.limits import VehicleLimits
from mavlink_bridge.vehicle import Vehicle
from planner.api.events import JobChanged, StopChanged, VehicleChanged
from planner.costs.geometry.zones import validate_zone
from planner.daemon.fleet import adoption, visits
from planner.daemon.fleet.cargo_watch import CargoWatch
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.fleet.phase import MISSION_KNOWN, STARTING, Phase, PhaseSignal, activity
from planner.daemon.job.clock import WIND_EXPIRED, WIND_LASTS_S, wind_left_s
from planner.daemon.replan.leg_ahead import is_cut
from planner.daemon.replan.replanner import Replanner
from planner.daemon.requests.stops import too_far
from planner.errors import InputError
from planner.mission.fence import zones_from_items


class FleetMonitor:
    def __init__(self, replanner: Replanner) -> None:
        self._replanner = replanner
        self._config, self._state = replanner.config, replanner.state
        self._fleet, self._conditions = replanner.fleet, replanner.conditions
        self._cargo = CargoWatch(self._state, self._fleet)
        self._last_seen: dict[int, tuple[object, ...]] = {}

    def add_vehicle(self, vehicle: Vehicle) -> None:
        """Take in a vehicle just found, and forget the mission of any that it replaces."""
        self._fleet.add(vehicle, self._state.now)
        job, managed = self._state.job, self._fleet.drones
        missions = {i: mission for i, mission in job.missions.items() if i in managed}
        sending = {i: mission for i, mission in job.sending.items() if i in managed}
        self._state.record(replace(job, missions=missions, sending=sending))
        self._publish(vehicle.system_id, f"was found, running {vehicle.autopilot.name}")

    def handle(self, event: events.Event) -> None:
        system_id, drones = event.system_id, self._fleet.drones
        match event:
            case events.MissionRead():
                drones[system_id].signal(PhaseSignal.MISSION_CHANGED)
            case events.LimitsChanged():
                self._take_limits(drones[system_id], event.limits)
            case events.WriteCommitted():
                self._replanner.uploads.note_commit(drones[system_id], event.write)
            case events.WriteFinished():
                self._replanner.uploads.finish(drones[system_id], event)
            case events.VehicleRebooted():
                self._publish(system_id, "has rebooted")
            case events.VehicleIgnored():
                self._state.alert(f"vehicle {system_id} is ignored: {event.reason}")
            case events.SystemIdClash():
                self._state.alert(
                    f"two vehicles use system id {system_id}, so neither is written to; "
                    "give each its own"
                )

    def scan(self) -> None:
        """Take in the latest telemetry, and ask for a plan if it calls for one."""
        state, found, replanner = self._state, self._fleet.found, self._replanner
        if state.job.wind and wind_left_s(state.job, state.now, self._fleet.pace) <= 0:
            self._expire_wind()
        updated = [drone for drone in found if self._has_news(drone)]
        changes = [change for drone in updated if (change := self._update(drone))]
        if self._fleet.refresh_availability(state.job, state.now) or changes:
            replanner.discard_plans("; ".join(changes) or "the drones available have changed")
        self._cargo.watch(is_settled=not (replanner.is_working and replanner.writes_freely))
        if self._conditions.refresh_ground(found):
            replanner.request_plan("the ground under home has changed")
        if self._conditions.refresh_zones(state.job, found, state.now):
            replanner.uploads.abort_unsafe()
            replanner.request_plan("the zones were changed", urgent=self._zones_cut_a_flight())
        if updated and self._conditions.refresh_wind(found) and state.job.wind is None:
            replanner.request_plan("the wind has changed")

    def _expire_wind(self) -> None:
        state, summary = self._state, "the wind setting has expired"
        state.record(replace(state.job, wind=None, revision=state.job.revision + 1))
        state.publish(JobChanged(message=summary, revision=state.job.revision))
        age = f"over {WIND_LASTS_S / 3600:g} hours old"
        state.alerts.update(WIND_EXPIRED, f"{summary}, as it may be {age}; set it again if needed")
        for drone in self._fleet.found:
            drone.vehicle.say("The wind setting has expired", warning=True)
        self._replanner.request_plan(summary)

    def _has_news(self, drone: ManagedDrone) -> bool:
        """Most messages belong to a transfer or to another drone, and need no look at this one."""
        vehicle, telemetry = drone.vehicle, drone.telemetry
        stamps = (telemetry.position_at, telemetry.mode_at, telemetry.current_at)
        seen = (*stamps, vehicle.busy, vehicle.unreachable(), vehicle.held is None, drone.phase)
        last, self._last_seen[drone.system_id] = self._last_seen.get(drone.system_id), seen
        return seen != last

    def _update(self, drone: ManagedDrone) -> str | None:
        """Return any change that invalidates the plans made for this drone."""
        system_id, state, replanner = drone.system_id, self._state, self._replanner
        if mission := state.job.missions.get(system_id):
            drone.vehicle.extension_point = mission.extension_point
        if drone.refresh():
            self._skip_far_stops()
            replanner.request_plan(f"vehicle {system_id} reported its home or its settings")
        drone.signal(PhaseSignal.LINK_LOST if drone.vehicle.unreachable() else PhaseSignal.HEARD)
        change = adoption.match_mission(drone, state, self._config, len(self._fleet.drones) > 1)
        replanner.uploads.check_late_race(drone)
        if drone.phase in MISSION_KNOWN:
            self._cargo.follow(drone)
            if visits.record_progress(drone, state, replanner.uploads.trusted_below(system_id)):
                replanner.request_plan(f"vehicle {system_id} missed a stop")
            drone.laps.follow(state.job.missions[system_id], drone.telemetry, drone.performance)
            drone.signal(activity(drone.telemetry, state.job.missions[system_id]))
        if drone.take_phase_change(state.now):
            if drone.phase not in STARTING:
                self._publish(system_id, f"is {drone.phase}")
            return change or f"vehicle {system_id} is {drone.phase}"
        if drone.phase is Phase.GROUNDED and replanner.forecast.battery_changed(drone):
            replanner.request_plan(f"the charge of vehicle {system_id} has changed")
        return change

    def _take_limits(self, drone: ManagedDrone, limits: VehicleLimits) -> None:
        """Plans made under the old limits are dropped, unless only the mission space is new."""
        old, drone.limits, system_id = drone.limits, limits, drone.system_id
        if limits.fence.shapes != old.fence.shapes:
            flaw = None
            try:
                drone.fence = zones_from_items(limits.fence.shapes)
                for zone in drone.fence:
                    validate_zone(zone)
            except InputError as error:
                drone.fence, flaw = (), f"routes ignore the fence of vehicle {system_id}: {error}"
            self._state.alerts.update("stored_fence", flaw, system_id)
        is_new = replace(limits, mission_items=old.mission_items) != old
        if is_new and drone.phase in MISSION_KNOWN:
            self._replanner.discard_plans(f"the limits of vehicle {system_id} have changed")

    def _zones_cut_a_flight(self) -> bool:
        snapshot = self._replanner.snapshot()
        return any(is_cut(drone, snapshot) for drone in self._fleet.flying)

    def _skip_far_stops(self) -> None:
        """Stops that came before any home was known could not be checked against the range."""
        job = self._state.job
        held = {step_id for mission in job.missions.values() for step_id in mission.ids()}
        for stop in job.open_stops():
            reason = too_far(stop, self._fleet.homes, self._config.job.range_m)
            if reason and stop.id not in held:
                job = job.with_skipped([stop.id], reason)
                message = f"{stop.id!r} is skipped: {reason}"
                self._state.publish(StopChanged(message=message, id=stop.id, state="skipped"))
        self._state.record(job)

    def _publish(self, system_id: int, what: str) -> None:
        message = f"vehicle {system_id} {what}"
        self._state.publish(VehicleChanged(message=message, system_id=system_id))
