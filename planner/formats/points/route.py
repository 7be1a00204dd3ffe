"""A flight as the point and map formats show it: stops in order, and the line flown."""

from collections.abc import Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame
from planner.actions import actions_text
from planner.formats.document import Document
from planner.formats.missions.items import command_names
from planner.formats.points.table import TableSource
from planner.formats.text import listed
from planner.mission.model import Home, Position, Stop
from planner.mission.plan import Flight


class ListedRoute(Struct, frozen=True):
    """`numbers` holds the drone and the sortie, if there are several."""

    stops: tuple[Stop, ...]
    path: tuple[Position, ...]
    numbers: dict[str, int]
    has_detours: bool

    @property
    def title(self) -> str:
        return ", ".join(f"{key} {number}" for key, number in self.numbers.items()) or "route"

    def properties(self, stop: Stop) -> dict[str, str | float]:
        """What is known of a stop beside its position, under the names that the readers know."""
        details: dict[str, str | float | None] = {
            "above": None if stop.above == "home" else stop.above,
            "hold_s": stop.hold_s or None,
            "priority": None if stop.priority == 1 else stop.priority,
            "urgent": "yes" if stop.urgent else None,
            "deadline_s": stop.deadline_s,
            "earliest_s": stop.earliest_s,
            "deliver_kg": stop.deliver_kg or None,
            "collect_kg": stop.collect_kg or None,
            "after": stop.after,
            "actions": None if stop.actions is None else actions_text(stop.actions),
        }
        given = {key: value for key, value in details.items() if value is not None}
        return {"name": stop.id, "alt": stop.alt, **given, **self.numbers}


def routes_of(flights: Sequence[Flight], document: Document) -> list[ListedRoute]:
    """A first point that served as home comes first again, so the output reads as the input did."""
    mission, home = document.mission, document.mission.home
    stops = {stop.id: _above_home(stop, home) for stop in mission.stops}
    routes: list[ListedRoute] = []
    for flight in flights:
        flown = [stops[id] for id in flight.stops if id in stops]
        if document.base and not routes:
            flown.insert(0, _above_home(document.base, home))
        numbers = {"drone": flight.drone, "sortie": flight.sortie} if len(flights) > 1 else {}
        has_detours = any(
            owner is None and item.origin is None and item.command == Command.WAYPOINT
            for item, owner in zip(flight.items, flight.owners, strict=True)
        )
        routes.append(ListedRoute(tuple(flown), flight.path, numbers, has_detours))
    return routes


def _above_home(stop: Stop, home: Home | None) -> Stop:
    """A height above the ground, or above the sea from a home of unknown elevation, stays so."""
    if stop.frame != Frame.SEA_LEVEL or home is None or home.elevation_m is None:
        return stop
    return replace(stop, alt=round(stop.alt - home.elevation_m, 6), frame=Frame.HOME)


def lost_in_list(document: Document, kind: str) -> Iterator[str]:
    """What the input held, and a file of places cannot."""
    mission, source = document.mission, document.source
    if commands := {item.command for item in mission.items} - {Command.WAYPOINT}:
        yield f"a {kind} file holds places, not commands; left out: {command_names(commands)}"
    if document.zones or document.rally:
        yield (
            f"the fence and rally points are left out of a {kind} file; write a .plan to keep them"
        )
    if kind != "CSV" and isinstance(source, TableSource) and source.unread:
        yield f"columns left out: {listed([source.headings[k] for k in source.unread])}"
