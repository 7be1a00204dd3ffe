"""The daemon's answers and events, laid out for a terminal."""

import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec

from planner.api.events import Event, JobChanged, Planned, Upload
from planner.api.replies import Reply, Status, StopStatus, VehicleStatus
from planner.formats.text import printable
from planner.report.text import counted, duration, some_of

_MOST_STOPS_SHOWN = 12


def print_reply(op: str, answer: dict[str, Any]) -> None:
    if op == "status":
        print("\n".join(status_lines(msgspec.convert(answer, Status))))
        return
    reply = msgspec.convert(answer, Reply)
    if reply.content is not None:
        print(reply.content, end="")
        return
    done = {"pause": "Paused: nothing is written to a vehicle.", "resume": "Resumed."}
    done |= {"approve": "Approved."}
    print(done.get(op, f"Stored as revision {reply.revision}."))
    for note in reply.notes:
        print(f"note: {printable(note)}", file=sys.stderr)


def print_proposals(status: Status) -> None:
    names = {stop.id: stop.name or stop.id for stop in status.stops}
    for vehicle in filter(lambda vehicle: vehicle.proposed, status.vehicles):
        print("\n".join([f"Vehicle {vehicle.system_id}", *_proposal(vehicle, names)]))


def event_line(event: Event) -> str:
    return f"{time.strftime('%H:%M:%S')}  {event.topic:<7}  {explanation(event)}"


def explanation(event: Event) -> str:
    """An event's message, with the figures behind it."""
    figures = []
    if isinstance(event, JobChanged):
        figures = [f"revision {event.revision}"]
    elif isinstance(event, Planned):
        figures = [counted(len(event.route), "stop"), f"{event.search_s * 1000:.0f} ms of search"]
        figures += [f"{duration(event.saved_s)} sooner"] * (event.saved_s >= 1)
    elif isinstance(event, Upload) and event.exchanges_s and event.confirmation_s:
        figures = [f"{event.exchanges_s:.2f} s to send", f"{event.confirmation_s:.2f} s to check"]
    return printable(event.message) + (f" ({', '.join(figures)})" if figures else "")


def status_lines(status: Status) -> Iterator[str]:
    yield _row("Daemon", _daemon(status))
    for alert in status.alerts:
        yield _row("HAZARD" if alert.hazard else "Alert", printable(alert.message))
    yield _row("Job", _job(status))
    for area in status.areas:
        left = f"{counted(area.lines_left, 'line')} left"
        yield _row("Area", f"{printable(area.id)}: {area.covered_percent:.0f}% searched, {left}")
    if status.zones:
        yield _row("Zones", printable(some_of([zone.id for zone in status.zones])))
    if (wind := status.wind).source != "none":
        yield _row("Wind", f"{wind.speed_m_s:.1f} m/s from {wind.from_deg:.0f}° ({wind.source})")
    if last := status.last_plan:
        saved = f", {duration(last.saved_s)} sooner" if last.saved_s >= 1 else ""
        yield _row("Last plan", f"{duration(last.age_s)} ago, {printable(last.reason)}")
        yield _row("", last.outcome + saved)
        yield from (_row("Warning", printable(warning)) for warning in last.warnings)
    stops = {stop.id: stop for stop in status.stops}
    for vehicle in status.vehicles:
        yield ""
        yield from _vehicle(vehicle, stops)
    if status.pending or status.skipped:
        yield ""
    for label, ids in (("Pending", status.pending), ("Skipped", [s.id for s in status.skipped])):
        by_reason = defaultdict[str | None, list[str]](list)
        for stop in map(stops.__getitem__, ids):
            by_reason[stop.reason].append(stop.name or stop.id)
        for reason, names in by_reason.items():
            yield _row(label, printable(some_of(names) + (f": {reason}" if reason else "")))


def _row(label: str, text: str) -> str:
    return f"{label:<11}{text}"


def _daemon(status: Status) -> str:
    waiting = "loading the search" if status.vehicles else "waiting for a vehicle"
    parts = ["ready" if status.ready else waiting]
    parts += ["ADVISE MODE (never writes)"] * status.advise + ["PAUSED"] * status.paused
    parts += ["APPROVE MODE (writes only what is approved)"] * status.approve
    return ", ".join(parts)


def _job(status: Status) -> str:
    counts = f"{len(status.route)} to fly, {len(status.visited)} visited"
    counts += f", {len(status.skipped)} skipped" if status.skipped else ""
    order = ", order kept" if status.keep_order else ""
    return f"revision {status.revision}: {counts}{order}"


def _vehicle(vehicle: VehicleStatus, stops: Mapping[str, StopStatus]) -> Iterator[str]:
    where = "on the ground"
    if vehicle.in_air:
        where = f"at {vehicle.alt or 0:.0f} m and {vehicle.speed_m_s:.1f} m/s"
    if not vehicle.connected:
        where = f"SILENT for {duration(vehicle.heard_s_ago or 0)}"
    yield _row(f"Vehicle {vehicle.system_id}", f"{vehicle.autopilot}, {vehicle.mode}, {where}")
    if vehicle.battery_percent is not None:
        landing = vehicle.battery_at_landing_percent
        outlook = "" if landing is None else f", {landing:.0f}% at landing"
        reserve = f" (reserve {vehicle.reserve_percent:.0f}%)"
        yield _row("Battery", f"{vehicle.battery_percent:.0f}% now{outlook}{reserve}")
    if vehicle.parcels:
        parcels = [f"{each.to or 'base'} ({each.kg:g} kg)" for each in vehicle.parcels]
        label = "On board" if vehicle.in_air else "To load"
        yield _row(label, printable(f"{vehicle.load_kg:g} kg, for {some_of(parcels, 30)}"))
    if vehicle.launch_in_s is not None:
        is_due = vehicle.launch_in_s < 1
        yield _row(
            "Launch", "now" if is_due else f"in {duration(vehicle.launch_in_s)}, for a window"
        )
    if vehicle.limits.summary:
        yield _row("Limits", "; ".join(vehicle.limits.summary))
    names = {stop.id: stop.name or stop.id for stop in stops.values()}
    route, state = vehicle.held.route, "confirmed on the vehicle"
    if not vehicle.confirmed:
        state = "on the vehicle, but NOT up to date"
        state += f" ({printable(vehicle.blocker)})" if vehicle.blocker else ""
    finish = f", down in {duration(vehicle.finish_s)}" if vehicle.finish_s else ""
    yield _row("Route", f"{counted(len(route), 'stop')}{finish}; {state}")
    for stop_id in route[:_MOST_STOPS_SHOWN]:
        arrival, name = duration(vehicle.held.arrivals_s[stop_id]), names.get(stop_id, stop_id)
        yield _row("", f"{arrival:>11}  {printable(name)}{_marks(stops.get(stop_id))}")
    if len(route) > _MOST_STOPS_SHOWN:
        yield _row("", f"{'':>11}  and {len(route) - _MOST_STOPS_SHOWN} more")
    yield from _proposal(vehicle, names)


def _marks(stop: StopStatus | None) -> str:
    if stop is None:
        return "  [removed]"
    flags = {"frozen": stop.state == "frozen", "urgent": stop.urgent, "LATE": stop.late}
    return "".join(f"  [{name}]" for name, marked in flags.items() if marked)


def _proposal(vehicle: VehicleStatus, names: Mapping[str, str]) -> Iterator[str]:
    if (proposed := vehicle.proposed) is None:
        return
    parts = [f"plan {proposed.plan_id}: {counted(len(proposed.route), 'stop')}"]
    if proposed.finish_s is not None:
        parts.append(f"down in {duration(proposed.finish_s)}")
    if proposed.battery_at_landing_percent is not None:
        parts.append(f"{proposed.battery_at_landing_percent:.0f}% at landing")
    yield _row("Proposed", ", ".join(parts) + "; NOT on the vehicle yet")
    lists = {"order": proposed.route, "adds": proposed.added, "drops": proposed.dropped}
    for label, ids in lists.items():
        if ids:
            listed = some_of([names.get(i, i) for i in ids], _MOST_STOPS_SHOWN)
            yield _row("", f"{label:>11}  {printable(listed)}")
