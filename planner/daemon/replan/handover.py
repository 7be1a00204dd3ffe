"""Moves stops between drones so that each leaves one mission before it joins the other."""

from collections.abc import Mapping

from planner.daemon.replan.join import Join
from planner.daemon.replan.proposal import first_flight
from planner.daemon.replan.snapshot import Situation, Snapshot
from planner.mission.plan import Plan

Routes = dict[int, tuple[str, ...]]


def planned_routes(situation: Situation, plan: Plan) -> Routes:
    flights = (first_flight(plan, number) for number in range(len(situation.seats)))
    return {
        seat.member.system_id: flight.stops if flight else ()
        for seat, flight in zip(situation.seats, flights, strict=True)
    }


def held_by_others(snapshot: Snapshot, joins: Mapping[int, Join], routes: Routes) -> set[str]:
    """The stops that `routes` give to one drone while another, which can be written to, has them.

    They are withheld from a first round of uploads, which takes them off that other drone.
    """
    charts, members = snapshot.job.charts, snapshot.fleet.members
    holds = {system_id: set(charts[system_id].ids(join.keep)) for system_id, join in joins.items()}
    for system_id in snapshot.lineup.benched:
        if not charts[system_id].detached and not members[system_id].telemetry.armed:
            holds[system_id] = set(charts[system_id].ids())
    held = set().union(*holds.values())
    return {
        stop_id
        for system_id, route in routes.items()
        for stop_id in route
        if stop_id in held and stop_id not in holds.get(system_id, ())
    }
