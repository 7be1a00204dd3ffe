"""The requests that leave the stops alone: zones, wind, `replan`, `pause` and `resume`."""

from msgspec.structs import replace

from planner.api import requests
from planner.costs.geometry.zones import validate_zone
from planner.daemon.job.model import FlightJob
from planner.daemon.replan.trigger import Trigger
from planner.daemon.requests.edit import Edit, RequestContext
from planner.errors import InputError
from planner.mission.conditions import Wind, Zone


def set_zones(job: FlightJob, request: requests.SetZones, _: RequestContext) -> Edit:
    requests.check_unique([zone.id for zone in request.zones], "zones")
    zones = [
        Zone(z.id, z.polygon or (), z.center, z.radius_m or 0.0, z.risk) for z in request.zones
    ]
    for number, zone in enumerate(zones):
        try:
            validate_zone(zone)
        except InputError as error:
            raise InputError(f"zones[{number}]: {error}") from None
    return Edit(replace(job, zones=tuple(zones)), "the zones were changed")


def set_wind(job: FlightJob, request: requests.SetWind, _: RequestContext) -> Edit:
    wind = Wind(request.from_deg % 360, request.speed_m_s)
    return Edit(replace(job, wind=wind), "the wind was set")


def clear_wind(job: FlightJob, request: requests.ClearWind, _: RequestContext) -> Edit:
    return Edit(replace(job, wind=None), "the wind setting was cleared")


def replan(job: FlightJob, request: requests.Replan, _: RequestContext) -> Edit:
    return Edit(
        replace(job, keep_order=job.keep_order and not request.reorder),
        "a re-plan was asked for",
        trigger=Trigger(asked=True, budget_s=request.budget_s),
    )


def pause(job: FlightJob, request: requests.Pause, _: RequestContext) -> Edit:
    return Edit(replace(job, paused=True), "writing to the vehicle was paused")


def resume(job: FlightJob, request: requests.Resume, _: RequestContext) -> Edit:
    return Edit(replace(job, paused=False, damage=None), "writing to the vehicle was resumed")
