"""Keeps the job's record of which parcels each vehicle has on board.

Nothing tells us what was really loaded. So on the ground a vehicle counts as loaded for the mission
that it holds, and what it takes off with changes only at the stops that it visits.
"""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.job.model import FlightJob, Parcel
from planner.mission.model import Stop

Cargo = tuple[Parcel, ...]


def after_visit(cargo: Cargo, system_id: int, stop: Stop) -> Cargo:
    """Parcels are left at the stop, and its own is collected."""
    kept = tuple(p for p in cargo if not (p.system_id == system_id and p.is_for(stop)))
    collected = [Parcel(system_id, stop.id, stop.collect_kg, True)] if stop.collect_kg else []
    return (*kept, *collected)


def with_parcels_released(job: FlightJob, system_id: int, stop_id: str) -> FlightJob:
    """A stop that was changed too late is flown as it was, and its parcels are left there."""
    stop = next(stops_named(job, [stop_id]), Stop(stop_id, 0.0, 0.0, 0.0))
    cargo = after_visit(job.cargo, system_id, replace(stop, collect_kg=0.0))
    return job if cargo == job.cargo else replace(job, cargo=cargo)


def load_kg(cargo: Cargo, system_id: int) -> float:
    return sum((parcel.kg for parcel in cargo if parcel.system_id == system_id), 0.0)


def loads_along_kg(cargo: Cargo, system_id: int, stops: Iterable[Stop]) -> list[float]:
    """The load now, and after each of the stops."""
    loads_kg = [load_kg(cargo, system_id)]
    for stop in stops:
        if stop.deliver_kg or stop.collect_kg or stop.after:
            cargo = after_visit(cargo, system_id, stop)
            loads_kg.append(load_kg(cargo, system_id))
        else:
            loads_kg.append(loads_kg[-1])
    return loads_kg


def drops_by_pick_up(job: FlightJob) -> dict[str, str]:
    """The open stop that is after each stop."""
    return {stop.after: stop.id for stop in job.open_stops() if stop.after}


def is_loading(drone: ManagedDrone, job: FlightJob) -> bool:
    """Whether it is between flights, as far as we have seen. A landing on the way is no reload."""
    telemetry, mission = drone.telemetry, job.missions.get(drone.system_id)
    if mission is None or not drone.is_found:
        return not (mission and mission.flown)
    if mission.flown:
        return not (telemetry.in_air or telemetry.armed)
    return mission.ours or not telemetry.in_air


def reloaded(job: FlightJob, drone: ManagedDrone) -> FlightJob:
    """The job once this drone is loaded for its mission. It keeps what it collected for a stop."""
    system_id = drone.system_id
    cargo = [p for p in job.cargo if p.system_id != system_id]
    if collected := [p for p in job.cargo if p.system_id == system_id and p.collected]:
        drops = drops_by_pick_up(job)
        cargo += [parcel for parcel in collected if parcel.stop in drops]
    on_board = {parcel.stop for parcel in cargo if parcel.collected}
    for stop in stops_named(job, _route(drone, job)):
        if job.entries[stop.id].open:
            cargo += [Parcel(system_id, stop.id, stop.deliver_kg)] * bool(stop.deliver_kg)
            # A parcel that was collected and brought back to base goes out again from there.
            for first in stops_named(job, [stop.after] if stop.after else []):
                is_at_base = job.entries[first.id].visit is not None and first.id not in on_board
                if first.collect_kg and is_at_base:
                    cargo.append(Parcel(system_id, first.id, first.collect_kg, True))
    return job if set(cargo) == set(job.cargo) else replace(job, cargo=tuple(cargo))


def undelivered(job: FlightJob, drone: ManagedDrone, *, flies_on: bool) -> list[str]:
    """The stops whose parcels are on board this drone in the air, and not on its route."""
    parcels = [parcel for parcel in job.cargo if parcel.system_id == drone.system_id]
    if not parcels or is_loading(drone, job):
        return []
    drops = drops_by_pick_up(job) if any(parcel.collected for parcel in parcels) else {}
    served = {*drone.progress.undecided, *(_route(drone, job) if flies_on else ())}
    ids = (drops.get(p.stop, "") if p.collected else p.stop for p in parcels)
    wanted = (stop.id for stop in stops_named(job, ids) if job.entries[stop.id].visit is None)
    return [stop_id for stop_id in dict.fromkeys(wanted) if stop_id not in served]


def _route(drone: ManagedDrone, job: FlightJob) -> tuple[str, ...]:
    mission = job.missions[drone.system_id]
    later = drone.planned_route if mission.extension_point is not None else ()
    return tuple(dict.fromkeys((*mission.ids(), *later)))


def stops_named(job: FlightJob, ids: Iterable[str]) -> Iterator[Stop]:
    steps = (entry.step for entry in map(job.entries.get, ids) if entry)
    return (step for step in steps if isinstance(step, Stop))
