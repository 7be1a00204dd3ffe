"""One vehicle in `status`: what it will really fly, and what is proposed for it."""

import math
from collections.abc import Iterable

from planner.api.replies import HeldRoute, LimitsStatus, Point, ProposedRoute, VehicleStatus
from planner.costs.flight.model import Waypoint
from planner.daemon.fleet.cargo import load_kg
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.fleet.held import HeldFlight, held_flight
from planner.daemon.fleet.phase import MISSION_KNOWN, Phase
from planner.daemon.job.model import FlightJob
from planner.daemon.replan.replanner import Replanner
from planner.daemon.replan.snapshot import Snapshot
from planner.daemon.status import deliveries
from planner.mission.model import Position, Stop

_Course = tuple[tuple[str, ...], tuple[Point, ...]]


def vehicle_status(drone: ManagedDrone, snapshot: Snapshot, replanner: Replanner) -> VehicleStatus:
    system_id, telemetry, now = drone.system_id, drone.telemetry, snapshot.now
    uploads, job, position = replanner.uploads, snapshot.job, telemetry.position and drone.position
    flight = held_flight(drone, job, snapshot.conditions.wind(job)) or HeldFlight()
    proposed = _proposed(drone, flight, snapshot, replanner)
    route, path = _course(drone, flight, snapshot)
    if proposed and system_id not in uploads.refusals:
        route, path = proposed.route, proposed.path
    settled = drone.phase in MISSION_KNOWN and job.uploaded_revision == job.revision
    settled &= telemetry.armed or not replanner.is_planning  # nobody should launch just now
    settled &= replanner.approvals.to_follow is None
    history, landing_percent = uploads.history[system_id], _percent(flight.charge_at_landing)
    return VehicleStatus(
        system_id=system_id,
        autopilot=drone.vehicle.autopilot.name,
        connected=not drone.vehicle.lost,
        heard_s_ago=_finite(now - telemetry.heard_at),
        mode=telemetry.mode,
        armed=telemetry.armed,
        in_air=telemetry.in_air,
        lat=position.lat if position else None,
        lon=position.lon if position else None,
        alt=position.alt if position else None,
        course_deg=drone.course_deg,
        speed_m_s=telemetry.ground_speed_m_s,
        home=(drone.home.lat, drone.home.lon) if drone.home else None,
        battery_percent=telemetry.battery_percent,
        battery_at_landing_percent=landing_percent,
        reserve_percent=drone.reserve_percent,
        finish_s=flight.finish_s,
        route=route,
        path=path,
        previous_path=_points(history.replaced),
        confirmed=settled and proposed is None and system_id not in job.sending,
        blocker=uploads.refusals.get(system_id) or uploads.hold(drone),
        uploads=history.confirmed,
        races=history.races,
        phase=drone.phase.name.lower(),
        held=HeldRoute(
            route=tuple(flight.arrivals_s),
            path=_points(flight.path),
            finish_s=flight.finish_s,
            battery_at_landing_percent=landing_percent,
            arrivals_s=flight.arrivals_s,
        ),
        proposed=proposed,
        limits=_limits(drone),
        parcels=deliveries.parcels_of(drone, snapshot),
        load_kg=load_kg(job.cargo, system_id),
        capacity_kg=drone.aircraft.capacity_kg,
        launch_in_s=deliveries.launch_in_s(drone, flight, snapshot),
        later_sorties=deliveries.later_sorties(drone, snapshot, replanner.forecast),
    )


def _proposed(
    drone: ManagedDrone, held: HeldFlight, snapshot: Snapshot, replanner: Replanner
) -> ProposedRoute | None:
    """The latest proposal, from where the drone is now. Its times count down until the next."""
    uploads, job = replanner.uploads, snapshot.job
    proposal, situation = uploads.proposed.get(drone.system_id), uploads.situation
    if proposal is None or situation is None or drone.committed_write:
        return None
    flight, join = proposal.flight, proposal.join
    if flight is None:
        return ProposedRoute(plan_id=replanner.approvals.plan_id, dropped=tuple(held.arrivals_s))
    elapsed_s = (snapshot.now - situation.made_at) * drone.telemetry.clock_rate
    elapsed_s *= join.airborne is not None
    planned_s = join.arrivals_s | dict(zip(flight.stops, flight.arrivals_s, strict=True))
    route = _open_stops(job, planned_s)
    # Up to the join it flies what it holds. A braking point is left behind within seconds.
    kept = [p for p, at in zip(held.path[1:], held.indices, strict=True) if at < join.keep]
    start: list[Position | Waypoint] = [drone.position, *kept] if drone.telemetry.position else []
    return ProposedRoute(
        route=route,
        path=_points((*start, *flight.path[bool(start) :])),
        finish_s=_finite(flight.finish_s - elapsed_s),
        battery_at_landing_percent=_percent(flight.charge_at_landing),
        arrivals_s={stop_id: max(planned_s[stop_id] - elapsed_s, 0.0) for stop_id in route},
        plan_id=replanner.approvals.plan_id,
        added=tuple(i for i in route if i not in held.arrivals_s),
        dropped=tuple(i for i in held.arrivals_s if i not in planned_s),
    )


def _course(drone: ManagedDrone, held: HeldFlight, snapshot: Snapshot) -> _Course:
    """With nothing proposed: the stops that are the drone's to fly, and its path."""
    job, system_id, availability = snapshot.job, drone.system_id, snapshot.fleet.availability
    mission = job.sending.get(system_id) or job.missions.get(system_id)
    if mission is None or system_id not in (*availability.planned, *availability.waited_for):
        return (), _points(held.path if drone.phase is Phase.RETURNING else ())
    ids = [i for i in mission.ids() if job.wants(i, mission)]
    return _open_stops(job, ids), _points(held.path)


def _limits(drone: ManagedDrone) -> LimitsStatus:
    limits = drone.limits
    return LimitsStatus(
        summary=tuple(limits.describe()),
        max_distance_m=limits.fence.max_distance_m,
        max_height_m=limits.fence.max_height_m,
        min_height_m=limits.fence.min_height_m,
        mission_items=limits.mission_items,
        battery_failsafe_percent=limits.battery_failsafe_percent,
        battery_failsafe_v=limits.battery_failsafe_v,
        max_flight_s=limits.max_flight_s,
        rally_points=limits.returns.rally_points,
    )


def _open_stops(job: FlightJob, ids: Iterable[str]) -> tuple[str, ...]:
    entries = filter(None, map(job.entries.get, dict.fromkeys(ids)))
    return tuple(e.step.id for e in entries if e.open and isinstance(e.step, Stop))


def _points(path: Iterable[Position | Waypoint]) -> tuple[Point, ...]:
    return tuple((point.lat, point.lon, float(point.alt)) for point in path)


def _percent(charge: float | None) -> float | None:
    return None if charge is None else _finite(100 * charge)


def _finite(value: float) -> float | None:
    return max(float(value), 0.0) if math.isfinite(value) else None
