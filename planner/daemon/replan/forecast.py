"""What the latest plan or forecast predicts, and whether it has drifted enough to plan again."""

import math

from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.replan import waits
from planner.daemon.replan.snapshot import Situation
from planner.daemon.replan.trigger import Trigger
from planner.mission.plan import Flight, Plan

_SURPLUS_CHARGE = 0.03  # enough to look for room for a pending stop
_TIGHT_CHARGE = 0.2  # with less to spare than this, a flight is watched closely
NO_SPACE = "the mission space is full; it is sent in flight, with a later part of the route"
_LATER_SORTIE = "the battery leaves no room for it before a later sortie"
_AFTER_A_LANDING = "it waits for a later sortie, for its load, its time window or the battery"


class Forecast:
    """`order` is every planned stop, later sorties included. The rest is as in the last Plan.

    `reasons` say why a stop is in no drone's next mission. `is_tight` says that a battery or a
    deadline leaves little room, so forecasts should come often.
    """

    def __init__(self) -> None:
        self.order: tuple[str, ...] = ()
        self.skipped: dict[str, str] = {}
        self.reasons: dict[str, str] = {}
        self.late: dict[str, float] = {}
        self.later_sorties: dict[int, list[Flight]] = {}
        self.planned_at = 0.0
        self.is_tight = self._left_pending = False
        self._planned_charge: dict[int, float] = {}
        self._first_spare: dict[int, float] = {}

    def note_plan(self, situation: Situation, plan: Plan) -> None:
        self._note_margins(situation, plan)
        self.order = (*(i for flight in plan.flights for i in flight.stops), *plan.pending)
        self.note_skipped(situation, plan)
        later = (i for flight in plan.flights if flight.sortie for i in flight.stops)
        stops = situation.problem.mission.stops
        reloads = any(stop.deliver_kg or stop.collect_kg or stop.earliest_s for stop in stops)
        self.reasons = dict.fromkeys(later, _AFTER_A_LANDING if reloads else _LATER_SORTIE)
        self.reasons |= {**plan.reasons, **situation.withheld}
        self.planned_at = situation.made_at
        self.later_sorties = {
            each.drone.system_id: [f for f in plan.flights if f.drone == number and f.sortie]
            for number, each in enumerate(situation.participants)
        }
        for flight in plan.flights:
            beyond = flight.stops[len(flight.window.stops) :] if flight.window else ()
            self.reasons |= dict.fromkeys(beyond if flight.sortie == 0 else (), NO_SPACE)
        self.late = {late.id: late.earliest_arrival_s for late in plan.late}
        self._left_pending, self._first_spare = bool(plan.pending), {}
        self._planned_charge = {p.drone.system_id: p.charge for p in situation.participants}

    def note_skipped(self, situation: Situation, plan: Plan) -> None:
        """A stop that an absent drone holds was not judged, and stays as it was."""
        judged = {step.id for step in situation.problem.mission.steps}
        judged.update(i for each in situation.participants for i in each.join.arrivals_s)
        entries = situation.job.entries
        self.skipped = {
            i: why
            for i, why in self.skipped.items()
            if i not in judged and i in entries and entries[i].open
        } | {skipped.id: skipped.reason for skipped in plan.skipped}

    def note_forecast(self, situation: Situation, forecast: Plan) -> Trigger | None:
        """Take in a forecast of the routes that the vehicles hold, and say if they will not do."""
        self._note_margins(situation, forecast)
        now = situation.made_at
        for each, flight in situation.next_flights(forecast):
            if flight is None or each.join.airborne is None:
                continue
            system_id, spare = each.drone.system_id, flight.spare_charge
            if (blown_back := math.isinf(flight.totals.duration_s)) or (spare or 0.0) < 0:
                why = "would have landed too near its battery reserve"
                why = "cannot fly its route in this wind" if blown_back else why
                return Trigger(now, (f"vehicle {system_id} {why}",), True, frozenset({system_id}))
            if (is_ahead := waits.is_wrong_ahead(situation, each)) or waits.are_wrong(
                situation, each, flight
            ):
                why = f"vehicle {system_id} would have been early or late for a time window"
                return Trigger(now, (why,), is_ahead, frozenset([system_id] * is_ahead))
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

    def _note_margins(self, situation: Situation, plan: Plan) -> None:
        spares = (flight.spare_charge for _, flight in situation.next_flights(plan) if flight)
        self.is_tight = any(spare is not None and spare < _TIGHT_CHARGE for spare in spares)
        self.is_tight |= any(
            s.deadline_s is not None or s.earliest_s is not None for s in situation.job.open_stops()
        )
