"""Tells the operator what a plan found, and remembers the last one for `status`."""

from msgspec.structs import replace

from planner.api.events import Planned, StopChanged
from planner.api.replies import LastPlan, SkippedStop
from planner.daemon.job.state import Ledger
from planner.daemon.replan.forecast import Outlook
from planner.daemon.replan.snapshot import Situation
from planner.daemon.replan.trigger import Want
from planner.mission.plan import Plan
from planner.routing.problem import FRESH_CHARGE


class Bulletin:
    def __init__(self, ledger: Ledger, outlook: Outlook) -> None:
        self._ledger = ledger
        self._outlook = outlook
        self._last: LastPlan | None = None
        self._last_at = 0.0
        self._stuck = False

    @property
    def last_plan(self) -> LastPlan | None:
        return self._last and replace(self._last, age_s=self._ledger.now - self._last_at)

    def announce(self, situation: Situation, want: Want, plan: Plan, upload: bool) -> None:
        self._announce_stops(plan)
        self._announce_stand_off(situation, plan)
        self._outlook.note_plan(situation, plan)
        if want.polish and not upload:
            return
        outcome = "a new route" if upload else "the route stays as it is"
        self._last_at = now = self._ledger.now
        self._last = last = LastPlan(
            reason=want.reason,
            outcome=outcome if situation.seats else "planned without a vehicle",
            saved_s=max(plan.gain_s, 0.0) if upload else 0.0,
            search_s=now - situation.made_at,
            age_s=0.0,
            warnings=plan.warnings,
            closest_approach_m=plan.approach.distance_m if plan.approach else None,
        )
        frozen = (stop_id for seat in situation.seats for stop_id in seat.join.arrivals_s)
        self._ledger.publish(
            Planned(
                message=f"{last.reason}: {last.outcome}",
                revision=situation.job.revision,
                reason=last.reason,
                route=(*frozen, *self._outlook.order),
                skipped=tuple(SkippedStop(skipped.id, skipped.reason) for skipped in plan.skipped),
                saved_s=last.saved_s,
                search_s=last.search_s,
                upload=upload,
            )
        )
        if want.asked and not upload:
            for seat in situation.seats:
                seat.member.heard.say("Re-planned: route unchanged")

    def _announce_stand_off(self, situation: Situation, plan: Plan) -> None:
        """Later sorties count on a full battery, which one that is nearly full may not match."""
        charged = all(s.charge >= FRESH_CHARGE and not s.join.airborne for s in situation.seats)
        sorties = {flight.sortie for flight in plan.flights if flight.stops}
        was_stuck, self._stuck = self._stuck, charged and bool(sorties) and 0 not in sorties
        if self._stuck and not was_stuck:
            self._ledger.alert("the pending stops lie so far out that they need a full battery")

    def _announce_stops(self, plan: Plan) -> None:
        for skipped in plan.skipped:
            if skipped.id not in self._outlook.skipped:
                message = f"{skipped.id!r} is skipped: {skipped.reason}"
                self._ledger.publish(StopChanged(message=message, id=skipped.id, state="skipped"))
        for late in plan.late:
            if late.id not in self._outlook.late:
                message = (
                    f"{late.id!r} cannot meet its deadline; "
                    f"the earliest arrival is in {late.earliest_arrival_s:.0f} s"
                )
                self._ledger.publish(StopChanged(message=message, id=late.id, state="late"))
