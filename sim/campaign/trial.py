"""One seed, from its scenario to its verdict."""

import traceback
from collections.abc import Sequence
from typing import NamedTuple

from sim.campaign.checks.catalogue import check_flight
from sim.campaign.checks.stops import true_arrivals
from sim.campaign.draws.catalogue import with_draws
from sim.campaign.flight import Flight, Stuck
from sim.campaign.hindsight import best_value
from sim.campaign.record import Finding, Record
from sim.campaign.sabotage import SABOTAGES
from sim.campaign.scenario import Scenario, firmware
from sim.campaign.suites import SUITES
from sim.campaign.timeline import timeline


class Trial(NamedTuple):
    """A flight's result. `value` is what was collected, and what hindsight allowed."""

    seed: int
    firmwares: tuple[str, ...]
    draws: tuple[str, ...]
    findings: tuple[Finding, ...]
    flown_s: float
    visits: int
    swaps: int
    restarts: int
    estimates: int
    lowest_landing_percent: float | None
    value: tuple[float, float] | None
    timeline: tuple[str, ...]

    @property
    def failures(self) -> list[Finding]:
        return [finding for finding in self.findings if not finding.allowed]


def draw_scenario(seed: int, suite: str, draws: Sequence[str] | None = None) -> Scenario:
    """`draws` names those to make. Without it, the mixed suite makes each by its chance."""
    return with_draws(SUITES[suite](seed), draws if draws or suite == "mixed" else ())


def try_seed(
    seed: int,
    suite: str,
    sabotage: str | None = None,
    narrate: bool = False,
    draws: Sequence[str] | None = None,
) -> Trial:
    return try_scenario(draw_scenario(seed, suite, draws), sabotage, narrate)


def try_scenario(scenario: Scenario, sabotage: str | None = None, narrate: bool = False) -> Trial:
    flight = Flight(scenario, SABOTAGES[sabotage])
    record, findings = flight.record, []
    try:
        flight.fly()
    except Stuck as stuck:
        findings.append(Finding(flight.world.now, "progress", str(stuck)))
    except Exception as error:  # in the real daemon it would have ended the process
        text = traceback.format_exc() if narrate else repr(error)
        findings.append(Finding(flight.world.now, "crash", text))
    findings += check_flight(record)
    findings.sort()
    truths = [log.vehicle.truth for log in record.logs]
    landings = (landing.battery_percent for truth in truths for landing in truth.landings)
    arrivals = true_arrivals(record)
    return Trial(
        seed=scenario.seed,
        firmwares=tuple(map(firmware, scenario.drones)),
        draws=scenario.draws,
        findings=tuple(findings),
        flown_s=flight.world.now,
        visits=sum(bool(arrivals[request.spot]) for request in record.requests),
        swaps=sum(write.armed and write.reroutes for log in record.logs for write in log.writes),
        restarts=len(record.kills_s),
        estimates=sum(len(log.estimates) for log in record.logs),
        lowest_landing_percent=min(landings, default=None),
        value=_value(record) if scenario.sorties == 1 else None,
        timeline=timeline(record, findings) if narrate else (),
    )


def _value(record: Record) -> tuple[float, float]:
    arrivals = true_arrivals(record)
    collected = sum(stop.priority for stop in record.scenario.stops if arrivals[stop.spot])
    return collected, max(collected, best_value(record.scenario))
