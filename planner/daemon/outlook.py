"""What the latest plan or forecast predicts, and whether it has drifted enough to plan again."""

import math
from typing import NamedTuple

from planner.daemon.battery import wind_allowance
from planner.daemon.member import Member
from planner.daemon.pacing import Want
from planner.daemon.situation import Seat, Situation
from planner.daemon.verdict import first_flight
from planner.mission.plan import Flight, Plan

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


class Budget(NamedTuple):
    """Shares of a battery: what a flight lands with, needs for a wind shift, and leaves over."""

    landing: float
    allowance: float
    surplus: float


class Outlook:
    """`order` is every planned stop, later sorties included. The rest is as in the last Plan.

    `is_tight` says that a battery or a deadline leaves little room, so forecasts should come often.
    """

    def __init__(self, wind_shift_m_s: float) -> None:
        self.predictions: dict[int, Prediction] = {}
        self.order: tuple[str, ...] = ()
        self.skipped: dict[str, str] = {}
        self.late: dict[str, float] = {}
        self.is_tight = False
        self._wind_shift_m_s = wind_shift_m_s
        self._left_pending = False
        self._planned_charge: dict[int, float] = {}
        self._settled_surplus: dict[int, float] = {}

    def note_plan(self, situation: Situation, plan: Plan) -> None:
        self._predict(situation, plan)
        self.order = (*(i for flight in plan.flights for i in flight.stops), *plan.pending)
        self.skipped = {skipped.id: skipped.reason for skipped in plan.skipped}
        self.late = {late.id: late.earliest_arrival_s for late in plan.late}
        self._left_pending = bool(plan.pending)
        self._planned_charge = {seat.member.system_id: seat.charge for seat in situation.seats}
        self._settled_surplus = {}

    def note_forecast(self, situation: Situation, forecast: Plan) -> Want | None:
        """Take in a forecast of the routes that the vehicles hold, and say if they will not do."""
        budgets, now = self._predict(situation, forecast), situation.made_at
        for number, seat in enumerate(situation.seats):
            flight, system_id = first_flight(forecast, number), seat.member.system_id
            if flight is None or seat.join.airborne is None:
                continue
            if not math.isfinite(flight.totals.duration_s):
                reason = f"vehicle {system_id} cannot fly its route in this wind"
                return Want(now, [reason], pressing=True, divert=True)
            if (budget := budgets.get(system_id)) is None:
                continue
            if budget.surplus < 0:
                reason = f"vehicle {system_id} would have landed too near its battery reserve"
                return Want(now, [reason], pressing=True, divert=True)
            settled = self._settled_surplus.setdefault(system_id, budget.surplus)
            if self._left_pending and budget.surplus > settled + _SURPLUS_CHARGE:
                return Want(now, [f"vehicle {system_id} has battery to spare"])
        if slipping := [late.id for late in forecast.late if late.id not in self.late]:
            return Want(now, [f"{slipping[0]!r} would have missed its deadline"])
        return None

    def raise_allowances(self, situation: Situation, plan: Plan, share: float) -> bool:
        """If the plan ends too far out for a wind shift, keep this share of its shortfall in hand.

        A shorter route mostly needs a smaller allowance, so the whole shortfall is often too much.
        """
        raised = False
        for number, seat in enumerate(situation.seats):
            flight, gauge = first_flight(plan, number), seat.member.gauge
            budget = flight and flight.stops and self._budget(situation, seat, flight)
            if budget and budget.surplus < 0 and budget.allowance > gauge.wind_allowance:
                gauge.wind_allowance = budget.allowance + (1 - share) * budget.surplus
                raised = True
        return raised

    def battery_changed(self, member: Member) -> bool:
        """Whether a drone on the ground has another charge than its sortie was planned for."""
        planned = self._planned_charge.get(member.system_id)
        if planned is None or not member.has_battery_limit:
            return False
        if abs(member.gauge.charge - planned) <= _SURPLUS_CHARGE:
            return False
        del self._planned_charge[member.system_id]
        return True

    def _budget(self, situation: Situation, seat: Seat, flight: Flight) -> Budget | None:
        aircraft, gauge = seat.member.performance, seat.member.gauge
        if flight.charge_at_landing is None or not math.isfinite(flight.totals.duration_s):
            return None
        landing = flight.charge_at_landing + seat.withheld_charge
        wind = gauge.launch_wind or situation.problem.wind
        allowance = gauge.draw_factor * wind_allowance(flight, aircraft, wind, self._wind_shift_m_s)
        in_hand = gauge.kept_in_hand(aircraft, allowance)
        return Budget(landing, allowance, landing - in_hand - aircraft.reserve)

    def _predict(self, situation: Situation, plan: Plan) -> dict[int, Budget]:
        self.predictions, budgets = {}, {}
        for number, seat in enumerate(situation.seats):
            flight, member, join = first_flight(plan, number), seat.member, seat.join
            member.gauge.wind_allowance = 0.0
            if flight is None or not 0 < flight.totals.duration_s < math.inf:
                continue
            if budget := self._budget(situation, seat, flight):
                budgets[member.system_id] = budget
                member.gauge.wind_allowance = budget.allowance
            self.predictions[member.system_id] = Prediction(
                made_at=situation.made_at,
                airborne=join.airborne is not None,
                arrivals_s=dict(zip(flight.stops, flight.arrivals_s, strict=True))
                | join.arrivals_s,
                finish_s=flight.finish_s,
                charge_at_landing=budget.landing if budget else None,
            )
        has_deadline = any(stop.deadline_s is not None for stop in situation.problem.mission.stops)
        self.is_tight = has_deadline or any(b.surplus < _TIGHT_CHARGE for b in budgets.values())
        return budgets
