"""Whether a proposal has become unsafe since it was planned (safety rule 12)."""

import math

from planner.costs.flight.model import Waypoint, flight_model
from planner.costs.geometry.zones import ZoneMap, describe
from planner.daemon.fleet.conditions import Conditions
from planner.daemon.job.model import FlightJob
from planner.daemon.replan.proposal import Proposal
from planner.daemon.replan.snapshot import Situation
from planner.mission.conditions import Wind


def made_unsafe(
    proposal: Proposal, situation: Situation, job: FlightJob, conditions: Conditions
) -> str | None:
    """Why it must not be sent, given the zones and the operator's wind as they are now."""
    if proposal.flight is None:
        return None
    if conditions.digest != situation.zones_digest:
        path = (*proposal.join.path, *proposal.flight.path)
        # The plan has already done what it can about the zones that it knew.
        known = set(situation.problem.zones)
        newer = ZoneMap((zone for zone in conditions.zones if zone not in known), path[0])
        if zone := newer.cut_by(path):
            return f"the new route was planned before {describe(zone)}, and runs into it"
    planned_in = situation.problem.wind
    if job.wind and job.wind != planned_in and _breaks_reserve(proposal, planned_in, job.wind):
        return "the new route was planned before the wind was set, and is too long in it"
    return None


def _breaks_reserve(proposal: Proposal, planned_in: Wind, wind: Wind) -> bool:
    drone, flight = proposal.drone, proposal.flight
    assert flight is not None
    path = [Waypoint(point.lat, point.lon, point.alt) for point in flight.path]
    before_wh, now_wh = (
        flight_model(drone.aircraft, drone.vehicle.autopilot.name, each).fly(path).totals.energy_wh
        for each in (planned_in, wind)
    )
    if now_wh <= before_wh:
        return False
    if math.isinf(now_wh) or flight.charge_at_landing is None:
        return math.isinf(now_wh)
    return flight.charge_at_landing - drone.share_of_battery(now_wh - before_wh) < drone.reserve
