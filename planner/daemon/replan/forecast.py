"""What the latest plan or forecast predicts, and whether it has drifted enough to plan again."""

import math
from typing import NamedTuple

from planner.daemon.fleet.drone import Member
from planner.daemon.replan.proposal import first_flight
from planner.daemon.replan.snapshot import Situation
from planner.daemon.replan.trigger import Want
from planner.mission.plan import Plan

_SURPLUS_CHARGE = 0.03  # enough to look for room for a pending stop
_TIGHT_CHARGE = 0.2  # with less to spare than this, a flight is watched closely


class Prediction(NamedTuple):
    """One drone's times, counted from `made_at`, and the charge that it should land with."""

    made_at: float
    airborne: bool
    arrivals_s: dict[str, float]
    finish_s: float
    charge_at_landing: float | None

    def elapsed_s(self, member: Member, now: float) -> float:
        return (now - self.made_at) * member.telemetry.clock_rate if self.airborne else 0.0


class Outlook:
    """`order` is every planned stop, later sorties included. The rest is as in the last Plan.

    `is_tight` says that a battery or a deadline leaves little room, so forecasts should come often.
    """

    def __init__(self) -> None:
        self.predictions: dict[int, Prediction] = {}
        self.order: tuple[str, ...] = ()
        self.skipped: dict[str, str] = {}
        self.late: dict[str, float] = {}
        self.is_tight = False
        self._left_pending = False
        self._planned_charge: dict[int, float] = {}
        self._settled_spare: dict[int, float] = {}

    def note_plan(self, situation: Situation, plan: Plan) -> None:
        self._predict(situation, plan)
        self.order = (*(i for flight in plan.flights for i in flight.stops), *plan.pending)
        self.skipped = {skipped.id: skipped.reason for skipped in plan.skipped}
        self.late = {late.id: late.earliest_arrival_s for late in plan.late}
        self._left_pending = bool(plan.pending)
        self._planned_charge = {seat.member.system_id: seat.charge for seat in situation.seats}
        self._settled_spare = {}

    def note_forecast(self, situation: Situation, forecast: Plan) -> Want | None:
        """Take in a forecast of the routes that the vehicles hold, and say if they will not do."""
        self._predict(situation, forecast)
        now = situation.made_at
        for number, seat in enumerate(situation.seats):
            flight, system_id = first_flight(forecast, number), seat.member.system_id
            if flight is None or seat.join.airborne is None:
                continue
            if not math.isfinite(flight.totals.duration_s):
                reason = f"vehicle {system_id} cannot fly its route in this wind"
                return Want(now, [reason], pressing=True, diverting=frozenset({system_id}))
            if (spare := flight.spare_charge) is None:
                continue
            if spare < 0:
                reason = f"vehicle {system_id} would have landed too near its battery reserve"
                return Want(now, [reason], pressing=True, diverting=frozenset({system_id}))
            settled = self._settled_spare.setdefault(system_id, spare)
            if self._left_pending and spare > settled + _SURPLUS_CHARGE:
                return Want(now, [f"vehicle {system_id} has battery to spare"])
        if slipping := [late.id for late in forecast.late if late.id not in self.late]:
            return Want(now, [f"{slipping[0]!r} would have missed its deadline"])
        return None

    def battery_changed(self, member: Member) -> bool:
        """Whether a drone on the ground has another charge than its sortie was planned for."""
        planned = self._planned_charge.get(member.system_id)
        if planned is None or not member.has_battery_limit:
            return False
        if abs(member.gauge.charge - planned) <= _SURPLUS_CHARGE:
            return False
        del self._planned_charge[member.system_id]
        return True

    def _predict(self, situation: Situation, plan: Plan) -> None:
        self.predictions, least_spare = {}, math.inf
        for number, seat in enumerate(situation.seats):
            flight, member, join = first_flight(plan, number), seat.member, seat.join
            if flight is None or not 0 < flight.totals.duration_s < math.inf:
                continue
            if flight.spare_charge is not None:
                least_spare = min(least_spare, flight.spare_charge)
            self.predictions[member.system_id] = Prediction(
                made_at=situation.made_at,
                airborne=join.airborne is not None,
                arrivals_s=dict(zip(flight.stops, flight.arrivals_s, strict=True))
                | join.arrivals_s,
                finish_s=flight.finish_s,
                charge_at_landing=flight.charge_at_landing,
            )
        has_deadline = any(stop.deadline_s is not None for stop in situation.problem.mission.stops)
        self.is_tight = has_deadline or least_spare < _TIGHT_CHARGE
