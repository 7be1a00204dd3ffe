"""Carries the job's times over a restart. They are on the monotonic clock, which starts at boot."""

import math
from typing import NamedTuple

from msgspec.structs import replace

from planner.daemon.job.model import FlightJob, Saved
from planner.mission.model import Stop

WIND_LASTS_S = 6 * 3600.0
WIND_EXPIRED = "wind_expired"  # the kind of the alert


class Boot(NamedTuple):
    """The computer's boot, and the wall clock's time at which the monotonic clock read zero."""

    id: str
    unix_s: float


def resumed(saved: Saved, now: float, boot: Boot | None = None) -> Saved:
    """A saved job on today's clock. Without `boot`, only a clock that went back shows a reboot.

    A board with no clock of its own cannot tell how long it was off. So after a reboot the time to
    each deadline is unknown, and plans take it as it was at the last save.
    """
    job = saved.job
    is_other_boot = boot is not None and job.boot_id not in ("", boot.id)
    has_rebooted = is_other_boot or now < saved.clock
    if job.wind:
        age_s = saved.clock - job.wind_since if job.wind_since is not None else None
        away_s = _away_s(saved, now, boot, has_rebooted)
        job = replace(job, wind_since=now if age_s is None else now - age_s - away_s)
    if has_rebooted:
        job = _with_unknown_deadlines(job, now - saved.clock)
    if boot is not None:
        job = replace(job, boot_id=boot.id, boot_unix_s=boot.unix_s)
    return replace(saved, job=job, clock=now)


def wind_left_s(job: FlightJob, now: float, pace: float) -> float:
    """Until the operator's wind expires, on the vehicles' clock."""
    return WIND_LASTS_S - (now - (now if job.wind_since is None else job.wind_since)) * pace


def _away_s(saved: Saved, now: float, boot: Boot | None, has_rebooted: bool) -> float:
    """The time since the last save, by whichever clock says more. Infinite if neither can tell."""
    by_monotonic_s = now - saved.clock
    if boot is None or saved.job.boot_unix_s is None:
        return math.inf if has_rebooted else by_monotonic_s
    by_wall_s = by_monotonic_s + boot.unix_s - saved.job.boot_unix_s
    if not has_rebooted:
        return max(by_monotonic_s, by_wall_s)
    return by_wall_s if by_wall_s >= now else math.inf  # the save came before this boot


def _with_unknown_deadlines(job: FlightJob, shift_s: float) -> FlightJob:
    return job.with_entries(
        replace(
            entry,
            deadline_from=entry.deadline_from + shift_s,
            deadline_unknown=entry.step.deadline_s is not None,
        )
        for entry in job.entries.values()
        if isinstance(entry.step, Stop)
    )
