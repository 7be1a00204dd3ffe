"""What `plan --json` prints. It holds no timings, so the same plan gives the same text."""

from typing import Any

from planner.areas.region import covered_percent
from planner.cover import tracks_of
from planner.ground import PlannedFile, is_unlimited
from planner.mission.names import short_names
from planner.mission.plan import Flight, Totals
from planner.report.heights import extremes, profile_of


def plan_json(planned: PlannedFile) -> dict[str, Any]:
    plan, mission = planned.plan, planned.problem.mission
    comparison, approach = plan.comparison, plan.approach
    flights = [_flight(flight) for flight in plan.flights]
    terrain: dict[str, float | None] = {}
    if (problem := planned.problem).terrain:
        over_ground = [profile_of(problem, flight) for flight in plan.flights]
        for row, each in zip(flights, over_ground, strict=True):
            row |= extremes([each])
        relief = problem.airspace_of(problem.drones[0]).relief
        terrain = {"home_elevation_m": round(relief.home_m, 2) if relief else None}
        terrain |= extremes(over_ground)
    if mission.base is not None and flights:
        flights[0]["stops"].insert(0, mission.base)
        flights[0]["arrivals_s"].insert(0, 0.0)
    solo_finish_s = comparison.solo_finish_s if comparison else None
    return {
        "stops": len(mission.stops) + (mission.base is not None),
        **_totals(plan.totals),
        "finish_s": round(plan.finish_s, 2),
        "input": _totals(comparison.given.totals if comparison else Totals()),
        **terrain,
        "flights": flights,
        "names": short_names(mission),
        "skipped": [{"id": each.id, "reason": each.reason} for each in plan.skipped],
        "late": [
            {"id": each.id, "earliest_arrival_s": round(each.earliest_arrival_s, 2)}
            for each in plan.late
        ],
        "moved": list(comparison.moved) if comparison else [],
        "excess_at_most": comparison.excess_share if comparison else None,
        "one_drone_finish_s": solo_finish_s and round(solo_finish_s, 2),
        "closest_approach": approach
        and {
            "drones": list(approach.drones),
            "distance_m": round(approach.distance_m, 2),
            "time_s": round(approach.time_s, 2),
        },
        **_coverage(planned),
        "range_unlimited": is_unlimited(planned.problem),
        "notes": list(planned.notes),
        "warnings": list(planned.warnings),
    }


def _coverage(planned: PlannedFile) -> dict[str, Any]:
    problem, tracks = planned.problem, tracks_of(planned.plan)
    if not problem.areas:
        return {}
    return {
        "covered_percent": round(covered_percent(problem.areas, tracks), 2),
        "areas": [
            {
                "id": area.id,
                "swath_m": round(area.swath_m, 2),
                "covered_percent": round(covered_percent([area], tracks), 2),
            }
            for area in problem.areas
        ],
    }


def _totals(totals: Totals) -> dict[str, float]:
    return {
        "distance_m": round(totals.distance_m, 2),
        "duration_s": round(totals.duration_s, 2),
        "energy_wh": round(totals.energy_wh, 3),
    }


def _flight(flight: Flight) -> dict[str, Any]:
    charge = flight.charge_at_landing
    return {
        "drone": flight.drone,
        "sortie": flight.sortie,
        "stops": list(flight.stops),
        "arrivals_s": [round(arrival_s, 2) for arrival_s in flight.arrivals_s],
        "path": [[round(p.lat, 9), round(p.lon, 9), round(float(p.alt), 2)] for p in flight.path],
        **_totals(flight.totals),
        "launch_s": round(flight.launch_s, 2),
        "finish_s": round(flight.finish_s, 2),
        "load_kg": round(flight.load_kg, 6),
        "load": [{"id": id_, "kg": kg} for id_, kg in flight.parcels_kg.items()],
        "waits": [{"id": id_, "wait_s": wait_s} for id_, wait_s in flight.waits_s.items()],
        "battery_at_landing_percent": None if charge is None else round(100 * charge, 2),
    }
