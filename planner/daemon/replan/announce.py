"""Publishes what a plan found, and remembers the last one for `status`."""

from collections import Counter

from msgspec.structs import replace

from planner.api.events import Planned, StopChanged
from planner.api.replies import LastPlan, SkippedStop
from planner.daemon.fleet.conditions import Conditions
from planner.daemon.job.state import DaemonState
from planner.daemon.replan.forecast import Forecast
from planner.daemon.replan.holds import Hold
from planner.daemon.replan.snapshot import Situation
from planner.daemon.replan.trigger import Trigger
from planner.mission.plan import Plan
from planner.routing.problem import FRESH_CHARGE


class Announcer:
    def __init__(self, state: DaemonState, forecast: Forecast, conditions: Conditions) -> None:
        self._state, self._forecast, self._conditions = state, forecast, conditions
        self._last: LastPlan | None = None
        self._last_at = 0.0

    @property
    def last_plan(self) -> LastPlan | None:
        return self._last and replace(self._last, age_s=self._state.now - self._last_at)

    def announce(self, situation: Situation, trigger: Trigger, plan: Plan, upload: bool) -> None:
        self._announce_stops(plan)
        self._announce_hazards(situation, trigger, plan)
        self._forecast.note_plan(situation, plan)
        if (trigger.polish and not upload) or (trigger.refresh and upload):
            return
        left_out = self._left_out(situation, plan) if upload else ()
        outcome = _new_route(left_out) if upload else Hold.GAIN_TOO_SMALL.value
        self._last_at = now = self._state.now
        self._last = last = LastPlan(
            reason="; ".join(trigger.reasons),
            outcome=outcome if situation.participants else "planned without a vehicle",
            saved_s=max(plan.gain_s, 0.0) if upload and not left_out else 0.0,
            search_s=now - situation.made_at,
            age_s=0.0,
            warnings=plan.warnings,
            closest_approach_m=plan.approach.distance_m if plan.approach else None,
            left_out=left_out,
        )
        frozen = (stop_id for each in situation.participants for stop_id in each.join.arrivals_s)
        self._state.publish(
            Planned(
                message=f"{last.reason}: {last.outcome}",
                revision=situation.job.revision,
                reason=last.reason,
                route=(*frozen, *self._forecast.order),
                skipped=tuple(SkippedStop(skipped.id, skipped.reason) for skipped in plan.skipped),
                saved_s=last.saved_s,
                search_s=last.search_s,
                upload=upload,
            )
        )
        for each in situation.participants if trigger.asked and not upload else ():
            each.drone.vehicle.say("Re-planned: route unchanged")

    def announce_skipped(self, situation: Situation, plan: Plan) -> None:
        """With no drone to take a route, a plan only says which stops none could fly."""
        self._announce_stops(replace(plan, late=()))
        self._forecast.note_skipped(situation, plan)

    def _left_out(self, situation: Situation, plan: Plan) -> tuple[SkippedStop, ...]:
        """The stops that the drones hold and would not fly. Time gained by that is no saving."""
        flown = {i for flight in plan.flights if flight.sortie == 0 for i in flight.stops}
        reasons = self._forecast.reasons | self._forecast.skipped
        held = (i for each in situation.participants for i in each.route)
        return tuple(SkippedStop(i, reasons[i]) for i in held if i in reasons and i not in flown)

    def _announce_hazards(self, situation: Situation, trigger: Trigger, plan: Plan) -> None:
        for each in () if trigger.refresh else situation.participants:
            air, are_new = each.join.airborne, each.mission.zones_digest != situation.zones_digest
            if air and are_new and self._conditions.cuts([*each.join.path, air.position]):
                vehicle = f"vehicle {each.drone.system_id}"
                self._state.alert(f"a zone came too late: {vehicle} cannot stay out of it")
        # Later sorties count on a full battery, which one that is nearly full may not match.
        ready = all(
            p.charge >= FRESH_CHARGE and not p.join.airborne for p in situation.participants
        )
        sorties = {flight.sortie for flight in plan.flights if flight.stops}
        needs_full = ready and bool(sorties) and 0 not in sorties
        message = "the pending stops lie so far out that they need a full battery"
        self._state.alerts.update("full_battery", message if needs_full else None)

    def _announce_stops(self, plan: Plan) -> None:
        for skipped in plan.skipped:
            if skipped.id not in self._forecast.skipped:
                message = f"{skipped.id!r} is skipped: {skipped.reason}"
                self._state.publish(StopChanged(message=message, id=skipped.id, state="skipped"))
        for late in plan.late:
            if late.id not in self._forecast.late:
                earliest = f"the earliest arrival is in {late.earliest_arrival_s:.0f} s"
                message = f"{late.id!r} cannot meet its deadline; {earliest}"
                self._state.publish(StopChanged(message=message, id=late.id, state="late"))


def _new_route(left_out: tuple[SkippedStop, ...]) -> str:
    if not left_out:
        return "a new route"
    count = "1 stop" if len(left_out) == 1 else f"{len(left_out)} stops"
    reason, _ = Counter(stop.reason for stop in left_out).most_common(1)[0]
    return f"a new route that leaves out {count} ({reason})"
