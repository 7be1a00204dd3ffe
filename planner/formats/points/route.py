"""A flight as the point and map formats show it: stops in order, and the line flown."""

from collections.abc import Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame
from planner.formats.document import Document
from planner.formats.missions.items import command_names
from planner.formats.points.table import TableSource
from planner.formats.text import listed
from planner.mission.commands import height_m
from planner.mission.model import Position, Stop
from planner.mission.plan import Flight


class ListedRoute(Struct, frozen=True):
    """Altitudes are above home. `numbers` holds the drone and the sortie, if there are several."""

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
            "hold_s": stop.hold_s or None,
            "priority": None if stop.priority == 1 else stop.priority,
            "urgent": "yes" if stop.urgent else None,
            "deadline_s": stop.deadline_s,
        }
        given = {key: value for key, value in details.items() if value is not None}
        return {"name": stop.id, "alt": stop.alt, **given, **self.numbers}


def routes_of(flights: Sequence[Flight], document: Document) -> list[ListedRoute]:
    """A first point that served as home comes first again, so the output reads as the input did."""
    mission, home = document.mission, document.mission.home
    stops = {
        stop.id: replace(stop, alt=round(height_m(stop.alt, stop.frame, home), 6))
        for stop in mission.stops
    }
    routes: list[ListedRoute] = []
    for flight in flights:
        flown = [stops[id] for id in flight.stops if id in stops]
        if document.base and not routes:
            flown.insert(0, document.base)
        numbers = {"drone": flight.drone, "sortie": flight.sortie} if len(flights) > 1 else {}
        has_detours = any(
            owner is None and item.origin is None and item.command == Command.WAYPOINT
            for item, owner in zip(flight.items, flight.owners, strict=True)
        )
        routes.append(ListedRoute(tuple(flown), flight.path, numbers, has_detours))
    return routes


def lost_in_list(document: Document, kind: str) -> Iterator[str]:
    """What the input held, and a file of places cannot."""
    mission, source = document.mission, document.source
    if commands := {item.command for item in mission.items} - {Command.WAYPOINT}:
        yield f"a {kind} file holds places, not commands; left out: {command_names(commands)}"
    if document.zones or document.rally:
        yield (
            f"the fence and rally points are left out of a {kind} file; write a .plan to keep them"
        )
    if any(stop.frame != Frame.HOME for stop in mission.stops):
        yield "altitudes above the sea or the terrain are written as if above home"
    if kind != "CSV" and isinstance(source, TableSource) and source.unread:
        yield f"columns left out: {listed([source.headings[k] for k in source.unread])}"
