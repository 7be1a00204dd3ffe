"""The report as one HTML page, with no script and nothing to fetch."""

import time
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from planner.api.events import Alert, StopChanged, Upload
from planner.areas.region import covered_percent
from planner.costs.geometry.geodesy import distance_m
from planner.flight_report.drawings import battery_svg, colour_of, map_svg, text
from planner.flight_report.history import History
from planner.flight_report.outcomes import StopOutcome, planned_flight, stop_outcomes
from planner.mission.area import Area
from planner.report.text import counted, distance, duration

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_TROUBLED_STAGES = ("not_applied", "raced", "unknown")

_Row = Sequence[object]


def render(history: History) -> str:
    stops = stop_outcomes(history)
    began = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(history.header.unix_s))
    visited = sum(stop.visited_s is not None for stop in stops)
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>Flight report, {began}</title>",
        f"<style>{Path(__file__).with_name('page.css').read_text('utf-8')}</style>",
        "<h1>Flight report</h1>",
        f"<p>{counted(len(history.sorties), 'flight')}, with {visited:,} of "
        f"{counted(len(stops), 'stop')} visited.</p>",
        _note(f"Recorded by warmtour {history.header.release}. Times count from {began}."),
        *(f'<p class="gap">{text(gap)}</p>' for gap in history.gaps),
        map_svg(history, stops),
        _legend(history),
        *_section("Flights", _FLIGHT_COLUMNS, _flights(history), "No vehicle was armed."),
        *_section("Areas", ("Area", "Swath", "Covered by these flights"), _areas(history)),
        *_section("Stops", _STOP_COLUMNS, map(_stop, stops), "The job had no stops."),
        *_section("Re-plans", ("Time", "Reason", "Result"), _replans(history), "There was none."),
        "<h2>Battery</h2>",
        battery_svg(history),
        *_section("Alerts", ("Time", "Alert"), _alerts(history), "There was none."),
    ]
    return "\n".join([*parts, "</html>\n"])


_FLIGHT_COLUMNS = (
    "Vehicle", "Armed at", "Time flown", "Time planned", "Distance flown", "Distance planned",
    "Battery",
)  # fmt: skip
_STOP_COLUMNS = ("Stop", "Outcome", "Vehicle", "First planned for", "Visited at", "Position")


def _flights(history: History) -> Iterator[_Row]:
    for sortie in history.sorties:
        first_s, last_s = (history.elapsed_s(sortie.fixes[at].now) for at in (0, -1))
        planned, battery = planned_flight(history, sortie), sortie.battery
        yield (
            sortie.system_id,
            _clock(first_s),
            duration(last_s - first_s),
            duration(planned.totals.duration_s) if planned else "",
            distance(sum(distance_m(*leg) for leg in pairwise(sortie.fixes))),
            distance(planned.totals.distance_m) if planned else "",
            f"{battery[0][1]:.0f}% to {battery[-1][1]:.0f}%" if battery else "",
        )


def _areas(history: History) -> Iterator[_Row]:
    tracks = [[fix[1:3] for fix in sortie.fixes] for sortie in history.sorties]
    for area in history.areas.values():
        if area.swath_m:
            searched = Area(area.id, area.polygon, area.swath_m, 0.0, holes=area.holes)
            yield area.id, distance(area.swath_m), f"{covered_percent([searched], tracks):.1f}%"


def _stop(stop: StopOutcome) -> _Row:
    times = (_clock(stop.planned_s), _clock(stop.visited_s))
    return stop.name, stop.state, stop.system_id or "", *times, "{:.6f}, {:.6f}".format(*stop.place)


def _replans(history: History) -> Iterator[_Row]:
    for now, event, _ in history.replans:
        result = event.message.removeprefix(f"{event.reason}: ")
        saved = f", {duration(event.saved_s)} sooner" if event.saved_s >= 1 else ""
        yield _clock(history.elapsed_s(now)), event.reason, result + saved


def _alerts(history: History) -> Iterator[_Row]:
    for now, event in history.events:
        if (
            isinstance(event, Alert)
            or (isinstance(event, StopChanged) and event.state != "visited")
            or (isinstance(event, Upload) and event.stage in _TROUBLED_STAGES)
        ):
            yield _clock(history.elapsed_s(now)), event.message


def _legend(history: History) -> str:
    ids = sorted({sortie.system_id for sortie in history.sorties})
    keys = [f'<b style="color:{colour_of(history, i)}">━</b> flown by vehicle {i}' for i in ids]
    keys += ['<b style="color:#b5cdef">━</b> planned at take-off', "● visited", "○ not visited"]
    keys += ["grey: a zone"] * bool(history.zones)
    return f'<p class="note">{" &ensp; ".join(keys)}</p>'


def _section(title: str, columns: _Row, rows: Iterable[_Row], if_empty: str = "") -> Iterator[str]:
    lines = ["".join(f"<td>{text(cell)}</td>" for cell in row) for row in rows]
    if lines:
        header = "".join(f"<th>{column}</th>" for column in columns)
        yield f"<h2>{title}</h2><table><thead><tr>{header}</tr></thead>"
        yield from (*(f"<tr>{line}</tr>" for line in lines), "</table>")
    elif if_empty:
        yield f"<h2>{title}</h2>{_note(if_empty)}"


def _note(words: str) -> str:
    return f'<p class="note">{text(words)}</p>'


def _clock(seconds: float | None) -> str:
    if seconds is None:
        return ""
    minutes, rest_s = divmod(round(max(seconds, 0.0)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest_s:02}"
