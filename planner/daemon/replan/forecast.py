"""What the latest plan or forecast predicts, and whether it has drifted enough to plan again."""

import math
from typing import NamedTuple

from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.replan.snapshot import Situation
from planner.daemon.replan.trigger import Trigger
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

    def elapsed_s(self, drone: ManagedDrone, now: float) -> float:
        return (now - self.made_at) * drone.telemetry.clock_rate if self.airborne else 0.0


class Forecast:
    """`order` is every planned stop, later sorties included. The rest is as in the last Plan.

    `is_tight` says that a battery or a deadline leaves little room, so forecasts should come often.
    """

    def __init__(self) -> None:
        self.predictions: dict[int, Prediction] = {}
        self.order: tuple[str, ...] = ()
        self.skipped: dict[str, str] = {}
        self.late: dict[str, float] = {}
        self.is_tight = self._left_pending = False
        self._planned_charge: dict[int, float] = {}
        self._first_spare: dict[int, float] = {}

    def note_plan(self, situation: Situation, plan: Plan) -> None:
        self._predict(situation, plan)
        self.order = (*(i for flight in plan.flights for i in flight.stops), *plan.pending)
        self.skipped = {skipped.id: skipped.reason for skipped in plan.skipped}
        self.late = {late.id: late.earliest_arrival_s for late in plan.late}
        self._left_pending, self._first_spare = bool(plan.pending), {}
        self._planned_charge = {p.drone.system_id: p.charge for p in situation.participants}

    def note_forecast(self, situation: Situation, forecast: Plan) -> Trigger | None:
        """Take in a forecast of the routes that the vehicles hold, and say if they will not do."""
        self._predict(situation, forecast)
        now = situation.made_at
        for each, flight in situation.next_flights(forecast):
            if flight is None or each.join.airborne is None:
                continue
            system_id, spare = each.drone.system_id, flight.spare_charge
            if (blown_back := math.isinf(flight.totals.duration_s)) or (spare or 0.0) < 0:
                why = "would have landed too near its battery reserve"
                why = "cannot fly its route in this wind" if blown_back else why
                return Trigger(now, (f"vehicle {system_id} {why}",), True, frozenset({system_id}))
            if spare is None or not self._left_pending:
                continue
            if spare > self._first_spare.setdefault(system_id, spare) + _SURPLUS_CHARGE:
                return Trigger(now, (f"vehicle {system_id} has battery to spare",))
        slipping = [late.id for late in forecast.late if late.id not in self.late]
        return (
            Trigger(now, (f"{slipping[0]!r} would have missed its deadline",)) if slipping else None
        )

    def battery_changed(self, drone: ManagedDrone) -> bool:
        """Whether a drone on the ground has another charge than its sortie was planned for."""
        planned = self._planned_charge.get(drone.system_id, drone.gauge.charge)
        if (
            changed := drone.has_battery_limit
            and abs(drone.gauge.charge - planned) > _SURPLUS_CHARGE
        ):
            del self._planned_charge[drone.system_id]
        return changed

    def _predict(self, situation: Situation, plan: Plan) -> None:
        self.predictions = {}
        self.is_tight = any(stop.deadline_s is not None for stop in situation.problem.mission.stops)
        for each, flight in situation.next_flights(plan):
            if flight is None or not 0 < flight.totals.duration_s < math.inf:
                continue
            self.is_tight |= flight.spare_charge is not None and flight.spare_charge < _TIGHT_CHARGE
            self.predictions[each.drone.system_id] = Prediction(
                situation.made_at,
                each.join.airborne is not None,
                dict(zip(flight.stops, flight.arrivals_s, strict=True)) | each.join.arrivals_s,
                flight.finish_s,
                flight.charge_at_landing,
            )
