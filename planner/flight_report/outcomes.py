"""What became of each stop, and which plans the flights are held against."""

from collections.abc import Iterator
from typing import NamedTuple

from planner.api.events import StopChanged
from planner.flight_report.history import FlownSortie, History, LatLon, RecordedPlan
from planner.mission.model import Stop
from planner.mission.names import has_name
from planner.mission.plan import Flight


class StopOutcome(NamedTuple):
    """`planned_s` is from the first plan that had the stop in flight. Times are `elapsed_s`."""

    name: str
    place: LatLon
    state: str
    planned_s: float | None = None
    visited_s: float | None = None
    system_id: int | None = None


def launch_plan(history: History, sortie: FlownSortie) -> RecordedPlan | None:
    """The last plan before the take-off."""
    earlier = [each for each in history.replans if each.now <= sortie.fixes[0].now and each.plan]
    return earlier[-1] if earlier else None


def planned_flight(history: History, sortie: FlownSortie) -> Flight | None:
    """Of the launch plan's flights, the one with most of the stops that this sortie visited."""
    replan = launch_plan(history, sortie)
    flights = [f for f in replan.plan.flights if f.sortie == 0] if replan and replan.plan else []
    flown = {
        event.id
        for now, event in history.events
        if isinstance(event, StopChanged) and event.system_id == sortie.system_id
        if sortie.fixes[0].now <= now <= sortie.fixes[-1].now
    }
    best = max(flights, key=lambda flight: len(flown.intersection(flight.stops)), default=None)
    return best if best and (len(flights) == 1 or flown.intersection(best.stops)) else None


def stop_outcomes(history: History) -> list[StopOutcome]:
    """Visited stops in their order, and then the rest. The ends of sweep lines are left out."""
    planned_s = dict(reversed([*_planned_arrivals_s(history)]))
    last_plan = history.replans[-1].event if history.replans else None
    reasons = (
        {each.id: f"skipped: {each.reason}" for each in last_plan.skipped} if last_plan else {}
    )
    outcomes = {
        id_: StopOutcome(
            _name(history, id_, number),
            place,
            "removed" if id_ in history.removed else reasons.get(id_, "not flown"),
            planned_s.get(id_),
        )
        for number, (id_, place) in enumerate(history.places.items(), 1)
        if id_.rpartition("/")[0] not in history.areas
    }
    for now, event in history.events:
        if not isinstance(event, StopChanged) or (known := outcomes.get(event.id)) is None:
            continue
        if event.state == "visited":
            state = "visited, by the autopilot's progress alone" if event.presumed else "visited"
            outcomes[event.id] = known._replace(
                state=state, visited_s=history.elapsed_s(now), system_id=event.system_id
            )
        elif event.state == "skipped" and event.system_id and known.state == "not flown":
            outcomes[event.id] = known._replace(state="skipped: the mission went on without it")
    return sorted(outcomes.values(), key=lambda each: (each.visited_s is None, each.visited_s))


def _name(history: History, id_: str, number: int) -> str:
    """A stop whose id is only its position goes by a number."""
    name = history.names.get(id_, id_)
    return name if has_name(Stop(name, *history.places[id_], 0.0)) else f"#{number}"


def _planned_arrivals_s(history: History) -> Iterator[tuple[str, float]]:
    """In the order in which they were planned. A launch plan's times count from the take-off."""
    starts = [(each.fixes[0].now, planned_flight(history, each)) for each in history.sorties]
    for now, _, plan in history.replans:
        if plan and any(each.fixes[0].now < now < each.fixes[-1].now for each in history.sorties):
            starts += [(now, flight) for flight in plan.flights if flight.sortie == 0]
    for now, flight in sorted(starts, key=lambda start: start[0]):
        if flight:
            start_s = history.elapsed_s(now) - flight.launch_s * (flight.path[0].alt == 0)
            yield from zip(flight.stops, (start_s + at for at in flight.arrivals_s), strict=True)
