"""The result of a flight, as text, as JSON and as a picture."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from math import inf
from pathlib import Path
from statistics import median

import msgspec
from msgspec import Struct

from planner.api.replies import SkippedStop
from planner.areas.region import region_of
from planner.costs.vertical.relief import relief_at
from planner.costs.vertical.soundings import sound
from planner.formats.text import printable
from planner.mission.model import Home, Position
from planner.report.coverage import draw_seen
from planner.report.picture import draw_routes
from planner.report.relief import FlightProfile
from planner.report.text import counted, distance, duration, some_of
from sim.fly.checks import least_clearance_m, tally_stops, zones_entered
from sim.fly.record import Record
from sim.fly.scenario import Scenario
from sim.geography import LocalMap
from sim.truth import Fix

_LEAST_COVERED_PERCENT = 99.0


class Result(Struct, frozen=True):
    """The output of `sim fly --json`. Its keys are described in docs/simulator.md."""

    passed: bool
    visited: list[str]
    added: list[str]
    removed: list[str]
    removed_too_late: list[str]
    skipped: list[SkippedStop]
    missed: list[str]
    flown_twice: list[str]
    flown_though_removed: list[str]
    zones_entered: list[str]
    below_reserve: list[int]
    hit_the_ground: list[int]
    min_clearance_m: float | None
    covered_percent: float | None
    distance_m: float
    drawn_distance_m: float
    duration_s: float
    sorties: int
    dropped_out: int | None
    swaps: int
    searches_s: list[float]
    updates_s: list[float]


def summarise(scenario: Scenario, record: Record) -> Result:
    tally = tally_stops(record)
    tracks = [vehicle.track() for vehicle in record.vehicles]
    entered = zones_entered(scenario.zones, tracks)
    reserve_percent = scenario.config.aircraft.reserve_percent
    landings = [(v.setup.system_id, down) for v in record.vehicles for down in v.truth.landings]
    low = sorted({number for number, down in landings if down.battery_percent < reserve_percent})
    armed_s = [state.time_s for v in record.vehicles for state in v.truth.states if state.armed]
    landed_s = [down.position.time_s for _, down in landings]
    crashed = [vehicle.setup.system_id for vehicle in record.vehicles if vehicle.truth.crashes]
    terrain = scenario.terrain
    clearance_m = min(least_clearance_m(v, terrain) for v in record.vehicles) if terrain else inf
    faults = (tally.missed, tally.flown_twice, tally.flown_though_removed, entered, low, crashed)
    area = scenario.area
    covered = 100 * region_of(area).covered_share(_ground_tracks(record)) if area else None
    return Result(
        passed=bool(tally.visited)
        and not any(faults)
        and (covered is None or covered >= _LEAST_COVERED_PERCENT),
        added=record.added,
        removed=record.removed,
        removed_too_late=[name for name in record.removed if name in record.too_late],
        skipped=[SkippedStop(*pair) for pair in record.skipped.items()],
        **msgspec.structs.asdict(tally),
        zones_entered=entered,
        below_reserve=low,
        hit_the_ground=crashed,
        covered_percent=covered and round(covered, 1),
        min_clearance_m=round(clearance_m, 1) if clearance_m < inf else None,
        distance_m=round(sum(_length_m(scenario.home, track) for track in tracks), 1),
        drawn_distance_m=round(_length_m(scenario.home, _as_drawn(scenario, record)), 1),
        duration_s=round(max(landed_s, default=0.0) - min(armed_s, default=0.0), 1),
        sorties=len(landings),
        dropped_out=record.dropped_out,
        swaps=record.swaps,
        searches_s=[round(seconds, 4) for seconds in record.searches_s],
        updates_s=[round(seconds, 3) for seconds in record.updates_s],
    )


def as_json(result: Result) -> str:
    return msgspec.json.encode(result).decode()


def as_text(result: Result) -> str:
    changes = f"{len(result.added)} added and {len(result.removed)} removed in the air"
    rows = [("Stops", f"{len(result.visited)} visited; {changes}")]
    rows += [("Skipped", f"{stop.id}: {stop.reason}") for stop in result.skipped[:10]]
    for label, names in (
        ("Removed too late", result.removed_too_late),
        ("MISSED", result.missed),
        ("FLOWN TWICE", result.flown_twice),
        ("FLOWN THOUGH REMOVED", result.flown_though_removed),
        ("ZONES CROSSED", result.zones_entered),
        ("BELOW RESERVE", [f"drone {number}" for number in result.below_reserve]),
        ("HIT THE GROUND", [f"drone {number}" for number in result.hit_the_ground]),
    ):
        rows += [(label, some_of(names))] * bool(names)
    if result.min_clearance_m is not None:
        rows.append(("Clearance", f"{result.min_clearance_m:.0f} m above the ground at the least"))
    if is_search := result.covered_percent is not None:
        rows.append(("Covered", f"{result.covered_percent}% of the area"))
    rows += [
        ("Distance", _compared(result.distance_m, 0.0 if is_search else result.drawn_distance_m)),
        ("Flight time", f"{duration(result.duration_s)} in {counted(result.sorties, 'sortie')}"),
        ("Re-plans", f"{len(result.searches_s)}; the search took {_spread(result.searches_s)}"),
        (
            "Swaps in the air",
            f"{result.swaps}; request to confirmed route {_spread(result.updates_s)}",
        ),
        ("Result", "passed: none missed, none flown twice" if result.passed else "FAILED"),
    ]
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:{width}}  {printable(text)}" for label, text in rows)


def draw(path: Path, scenario: Scenario, record: Record) -> None:
    tracks = [[Position(*fix[1:]) for fix in vehicle.track()] for vehicle in record.vehicles]
    numbers = [setup.system_id for setup in scenario.setups] if len(tracks) > 1 else [0]
    kept = [stop for stop in record.stops.values() if stop.id not in record.removed]
    areas = [scenario.area] if scenario.area else []
    draw_routes(
        path,
        [] if areas else _as_drawn(scenario, record),
        list(zip(numbers, tracks, strict=True)),
        homes=[scenario.home],
        zones=scenario.zones,
        stops=[stop for stop in kept if stop.id not in record.skipped],
        skipped=[stop for stop in kept if stop.id in record.skipped],
        title=scenario.path.name,
        label="flown",
        profiles=_profiles(scenario, tracks),
        underlay=partial(draw_seen, areas=areas, tracks=_ground_tracks(record)),
    )


def _profiles(scenario: Scenario, tracks: Sequence[Sequence[Position]]) -> list[FlightProfile]:
    limits, profiles = scenario.config.terrain, []
    for setup, track in zip(scenario.setups, tracks, strict=True):
        home, number = Home(*setup.home), setup.system_id * (len(tracks) > 1)
        if relief := relief_at(
            home, scenario.terrain, limits.clearance_m, limits.max_height_m, 0.0
        ):
            profiles.append(FlightProfile(number, relief, sound(track, relief), ()))
    return profiles


def _ground_tracks(record: Record) -> list[list[tuple[float, float]]]:
    return [[(fix.lat, fix.lon) for fix in vehicle.track()] for vehicle in record.vehicles]


def _as_drawn(scenario: Scenario, record: Record) -> list[Position]:
    """The final job in the order given, with new stops at its end, from home and back."""
    mission, home = scenario.document.mission, Position(scenario.home.lat, scenario.home.lon)
    dropped = {*record.removed, *record.skipped}
    path = [home, *mission.prefix_path]
    for step in (*mission.steps, *(record.stops[name] for name in record.added)):
        if step.id not in record.stops:
            path += getattr(step, "path", ())
        elif step.id not in dropped:
            stop = record.stops[step.id]
            path.append(Position(stop.lat, stop.lon))
    return [*path, *(mission.suffix_path or [home])]


def _length_m(home: Home, places: Sequence[Fix] | Sequence[Position]) -> float:
    local_map = LocalMap(home.lat, home.lon)
    points = [local_map.point(place.lat, place.lon) for place in places]
    return sum(end.plus(start, -1).length for start, end in pairwise(points))


def _compared(flown_m: float, drawn_m: float) -> str:
    if not (drawn_m and flown_m):
        return f"{distance(flown_m)} flown"
    text = f"{distance(flown_m)} flown, against {distance(drawn_m)} as drawn"
    return f"{text} ({abs(flown_m / drawn_m - 1):.0%} {'less' if flown_m <= drawn_m else 'more'})"


def _spread(times_s: Sequence[float]) -> str:
    if not times_s:
        return "no time"
    typical, worst = (
        f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"
        for seconds in (median(times_s), max(times_s))
    )
    return f"{typical} (median), {worst} at most"
