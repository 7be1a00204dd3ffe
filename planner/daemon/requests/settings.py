"""The requests about the whole job: zones, wind, `replan`, `pause`, `resume` and `reset`."""

from datetime import datetime

from msgspec.structs import replace

from planner.api import requests
from planner.costs.geometry.zones import validate_zone
from planner.daemon.job.model import FlightJob
from planner.daemon.replan.trigger import Trigger
from planner.daemon.requests.edit import Conflict, Edit, RequestContext
from planner.daemon.requests.restore import with_restored
from planner.errors import InputError
from planner.mission.conditions import Wind, Zone


def set_zones(job: FlightJob, request: requests.SetZones, _: RequestContext) -> Edit:
    requests.check_unique([zone.id for zone in request.zones], "zones")
    zones = []
    for number, new in enumerate(request.zones):
        try:
            zones.append(_zone(new))
            validate_zone(zones[-1])
        except InputError as error:
            raise InputError(f"zones[{number}]: {error}") from None
    return Edit(replace(job, zones=tuple(zones)), "the zones were changed")


def _zone(new: requests.NewZone) -> Zone:
    return Zone(
        new.id,
        new.polygon or (),
        new.center,
        new.radius_m or 0.0,
        new.risk,
        floor_m=new.floor_m,
        ceiling_m=new.ceiling_m,
        above=new.above,
        ceiling_above=new.ceiling_above,
        starts=_moment(new.starts, "starts"),
        ends=_moment(new.ends, "ends"),
    )


def _moment(text: str | None, name: str) -> datetime | None:
    try:
        return None if text is None else datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise InputError(f"{name}: {text!r} is no time; write it as 2030-01-07T12:00Z") from None


def set_wind(job: FlightJob, request: requests.SetWind, context: RequestContext) -> Edit:
    wind = Wind(request.from_deg % 360, request.speed_m_s)
    return Edit(replace(job, wind=wind, wind_since=context.now), "the wind was set")


def clear_wind(job: FlightJob, request: requests.ClearWind, _: RequestContext) -> Edit:
    return Edit(replace(job, wind=None), "the wind setting was cleared")


def replan(job: FlightJob, request: requests.Replan, _: RequestContext) -> Edit:
    """It also sends an emptied vehicle its stops again, which a ground station can so ask for."""
    job = with_restored(job, [entry for entry in job.entries.values() if entry.parked])
    return Edit(
        replace(job, keep_order=job.keep_order and not request.reorder),
        "a re-plan was asked for",
        trigger=Trigger(asked=True, budget_s=request.budget_s),
    )


def pause(job: FlightJob, request: requests.Pause, _: RequestContext) -> Edit:
    return Edit(replace(job, paused=True), "writing to the vehicle was paused")


def resume(job: FlightJob, request: requests.Resume, _: RequestContext) -> Edit:
    return Edit(replace(job, paused=False, damage=None), "writing to the vehicle was resumed")


def reset(job: FlightJob, request: requests.Reset, context: RequestContext) -> Edit:
    """What the daemon knows of the vehicles and of its clock stays."""
    for drone in context.fleet.found:
        if drone.telemetry.armed:
            state = "was armed when last heard" if drone.vehicle.lost else "is armed"
            raise Conflict(f"vehicle {drone.system_id} {state}; reset once it has been disarmed")
    clean = FlightJob(
        revision=job.revision,
        uploaded_revision=job.uploaded_revision,
        outline_revision=job.revision,
        missions=job.missions,
        sending=job.sending,
        boot_id=job.boot_id,
        boot_unix_s=job.boot_unix_s,
    )
    return Edit(clean, "the job, the pause, the wind and the zones were cleared")
