"""A flight's record as a timeline: who did what, and when."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from planner.api.events import Upload
from sim.campaign.record import DroneLog, Finding, Record, waypoints
from sim.campaign.scenario import Scenario, Spot, firmware, spot_of


def timeline(record: Record, findings: Sequence[Finding]) -> tuple[str, ...]:
    lines = [(time_s, "world", text) for time_s, text in record.notes]
    for log in record.logs:
        lines += [(time_s, f"drone {log.system_id}", text) for time_s, text in _truth(record, log)]
    for time_s, event, _ in record.published:
        stage = f" [{event.stage}]" if isinstance(event, Upload) else ""
        lines.append((time_s, "daemon", event.message + stage))
    for time_s, check, text, allowed in findings:
        lines.append((time_s, "allowed" if allowed else "FAILED", f"{check}: {text}"))
    lines.sort(key=lambda line: line[0])
    merged = []
    for (who, text), repeats in groupby(lines, key=lambda line: line[1:]):
        times_s = [line[0] for line in repeats]
        again = f" ({len(times_s)} times, until {times_s[-1]:.3f})" * (len(times_s) > 1)
        merged.append(f"{times_s[0]:8.3f}  {who:8} {text}{again}")
    return (_setting(record.scenario), *merged)


def _setting(scenario: Scenario) -> str:
    link = scenario.link
    return (
        f"{' and '.join(map(firmware, scenario.drones))}{', advise mode' * scenario.advise}; "
        f"{link.loss:.0%} loss, {link.duplication:.0%} duplicated, {1000 * link.delay_s:.0f} ms "
        f"delay and up to {1000 * link.jitter_s:.0f} more, {link.baud or 'unlimited'} baud. "
        f"{''.join(f'Drawn: {name}. ' for name in scenario.draws)}"
        "Places are metres north and east of the base."
    )


def _truth(record: Record, log: DroneLog) -> Iterator[tuple[float, str]]:
    names = {request.spot: request.id for request in record.requests if request.id}

    def named(spots: Sequence[Spot]) -> str:
        return " ".join(names.get(s) or f"({s[0]:.0f}, {s[1]:.0f})" for s in spots) or "nothing"

    truth = log.vehicle.truth
    for state in truth.states:
        flags = ", paused" * state.paused + ", in a failsafe" * state.failsafe
        yield state.time_s, f"is {'' if state.armed else 'dis'}armed, in {state.mode.value}{flags}"
    for visit in truth.visits:
        where = f"{named([spot_of(visit.item)])} at {visit.position.alt_m:.0f} m"
        yield visit.time_s, f"reaches {where}, item {visit.seq}"
    for upload in log.pilot_uploads:
        yield upload.time_s, f"holds its pilot's mission: {named(upload.spots)}"
    for change in log.fences:
        yield change.time_s, f"has its pilot's {change.fence}"
    for position, fence in truth.breaches:
        yield position.time_s, f"breaches a fence ({fence}) at {named([spot_of(position)])}"
    for write in log.writes:
        if write.reroutes:
            yield write.time_s, f"is rerouted: {named(waypoints(write.after))}"
    for position, percent in truth.landings:
        yield position.time_s, f"lands at {named([spot_of(position)])} with {percent:.1f}%"
