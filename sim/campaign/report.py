"""Runs a campaign, and sums its trials up."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import msgspec
from msgspec import Struct

from planner.report.parallel import parallel_map
from planner.report.text import counted
from sim.campaign.trial import Trial, try_seed

LEAST_VALUE_SHARE = 0.9
_FLIGHTS_FOR_A_MEAN = 20
_FAILURES_SHOWN = 20


class Failure(Struct, frozen=True):
    """The first check that a flight failed, and the command that flies it again."""

    seed: int
    time_s: float
    check: str
    text: str
    command: str


class Summary(Struct, frozen=True):
    """What `--json` prints. It holds no timings, so the same seeds give the same bytes."""

    suite: str
    first_seed: int
    flights: int
    passed: bool
    failures: list[Failure]
    allowed: dict[str, int]
    drones: dict[str, int]
    draws: dict[str, int]
    simulated_s: float
    stops_visited: int
    swaps_in_flight: int
    daemon_restarts: int
    estimates_compared: int
    lowest_landing_percent: float | None
    share_of_hindsight: float | None
    timeline: tuple[str, ...]


def run_campaign(
    suite: str,
    seeds: range,
    sabotage: str | None = None,
    processes: int | None = None,
    scheduler: str | None = None,
    draws: Sequence[str] | None = None,
) -> Summary:
    """Fly each seed. A campaign of one flight also gives its timeline."""
    fly = partial(try_seed, suite=suite, sabotage=sabotage, narrate=len(seeds) == 1, draws=draws)
    trials = parallel_map(fly, seeds, processes=processes, scheduler=scheduler, progress="flights")
    command = f"warmtour sim campaign --suite {suite}"
    command += f" --sabotage {sabotage}" if sabotage else ""
    command += "".join(f" --draw {name}" for name in draws or ())
    failures = [
        Failure(t.seed, round(time_s, 3), check, text, f"{command} --seed {t.seed} --flights 1")
        for t in trials
        for time_s, check, text, _ in t.failures[:1]
    ]
    share = _share_of_hindsight(trials)
    too_little = share is not None and share < LEAST_VALUE_SHARE
    allowed = Counter(f.check for trial in trials for f in trial.findings if f.allowed)
    landings = [t.lowest_landing_percent for t in trials if t.lowest_landing_percent is not None]
    return Summary(
        suite=suite,
        first_seed=seeds.start,
        flights=len(trials),
        passed=not failures and not (too_little and len(trials) >= _FLIGHTS_FOR_A_MEAN),
        failures=failures,
        allowed=dict(sorted(allowed.items())),
        drones=dict(sorted(Counter(name for t in trials for name in t.firmwares).items())),
        draws=dict(sorted(Counter(name for t in trials for name in t.draws).items())),
        simulated_s=round(sum(trial.flown_s for trial in trials), 1),
        stops_visited=sum(trial.visits for trial in trials),
        swaps_in_flight=sum(trial.swaps for trial in trials),
        daemon_restarts=sum(trial.restarts for trial in trials),
        estimates_compared=sum(trial.estimates for trial in trials),
        lowest_landing_percent=round(min(landings), 1) if landings else None,
        share_of_hindsight=share,
        timeline=trials[0].timeline,
    )


def _share_of_hindsight(trials: Sequence[Trial]) -> float | None:
    values = [trial.value for trial in trials if trial.value]
    possible = sum(best for _, best in values)
    return round(sum(collected for collected, _ in values) / possible, 4) if possible else None


def as_json(summary: Summary) -> str:
    return msgspec.json.format(msgspec.json.encode(summary)).decode()


def as_text(summary: Summary) -> str:
    lines = [
        *summary.timeline,
        f"{counted(summary.flights, 'flight')} of the {summary.suite} suite from seed "
        f"{summary.first_seed}, {summary.simulated_s / 3600:.2f} simulated hours",
        "Drones: " + ", ".join(f"{count:,} {name}" for name, count in summary.drones.items()),
        f"Stops visited: {summary.stops_visited:,}; swaps in flight: {summary.swaps_in_flight:,}; "
        f"daemon restarts: {summary.daemon_restarts:,}; "
        f"landing estimates compared: {summary.estimates_compared:,}",
    ]
    if summary.draws:
        lines.append("Drawn: " + ", ".join(f"{n:,} {name}" for name, n in summary.draws.items()))
    if summary.share_of_hindsight is not None:
        lines.append(
            f"Lowest landing: {summary.lowest_landing_percent}%; value collected: "
            f"{summary.share_of_hindsight:.1%} of hindsight's (wanted: {LEAST_VALUE_SHARE:.0%})"
        )
    if summary.allowed:
        lines.append("Allowed by the design, and counted:")
        lines += [f"{count:8,}  {what}" for what, count in summary.allowed.items()]
    for failure in summary.failures[:_FAILURES_SHOWN]:
        lines.append(f"FAILED {failure.check}, at {failure.time_s:.1f} s: {failure.text}")
        lines.append(f"  {failure.command}")
    verdict = "Passed" if summary.passed else "Failed"
    lines.append(f"{verdict}: {len(summary.failures):,} of {summary.flights:,} broke a rule.")
    return "\n".join(lines)
