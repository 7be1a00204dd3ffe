"""When a zone is in force: dates and weekly schedules as plain periods."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from planner.errors import InputError
from planner.formats.text import quoted

# A weekly schedule is written out this far ahead. After that it counts as always in force.
HORIZON = timedelta(days=14)
_DAY = timedelta(days=1)
_DAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_CLOCK = re.compile(
    r"T?(\d\d?):?(\d\d)(?::?(\d\d)(?:\.\d*)?)? ?(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?", re.I
)
_NO_GAP = timedelta(seconds=61)
_FIRST, _LAST = datetime(1900, 1, 1, tzinfo=UTC), datetime(9000, 1, 1, tzinfo=UTC)


class Period(NamedTuple):
    """A missing bound is unlimited."""

    starts: datetime | None = None
    ends: datetime | None = None


ALWAYS = (Period(),)


class DailyHours(NamedTuple):
    """From `start` to `end` after midnight UTC on each of `days`, of which Monday is 0."""

    days: frozenset[int]
    start: timedelta
    end: timedelta


def moment(text: object, *, is_end: bool = False, needs_offset: bool = False) -> datetime | None:
    """An ISO 8601 time, in UTC unless it says otherwise. A date that ends a period is included."""
    bare = str(text or "").strip().upper()[:60]
    if bare in ("", "NONE", "NULL"):
        return None
    is_midnight = bool(re.search(r"[T ]24:00", bare))
    try:
        time = datetime.fromisoformat(re.sub(r"([T ])24:00", r"\g<1>00:00", bare))
    except ValueError:
        raise InputError(f"{quoted(text)} is no time, as in 2030-01-07T12:00Z") from None
    if needs_offset and time.tzinfo is None:
        raise InputError(f"{quoted(text)} needs an offset from UTC, as in 2030-01-07T12:00+01:00")
    time = min(max(time if time.tzinfo else time.replace(tzinfo=UTC), _FIRST), _LAST)
    return time.astimezone(UTC) + _DAY * (is_midnight or (is_end and len(bare) <= 10))


def daily_hours(days: Iterable[object], start: object, end: object) -> DailyHours:
    """A time that is missing is the day's edge. An end before the start is on the next day."""
    names = {str(day).strip().upper()[:3] for day in days}
    if not names <= {*_DAYS, "ANY"}:
        raise InputError(f"{quoted(min(names - {*_DAYS, 'ANY'}))} is no day of the week")
    chosen = range(7) if "ANY" in names or not names else map(_DAYS.index, names)
    since, until = _clock(start) if start else timedelta(), _clock(end) if end else _DAY
    return DailyHours(frozenset(chosen), since, until if until > since else until + _DAY)


def _clock(text: object) -> timedelta:
    if not (match := _CLOCK.fullmatch(str(text).strip()[:40])):
        raise InputError(f"{quoted(text)} is no time of day")
    hours, minutes, seconds, east_h, east_min = (int(it or 0) for it in match.group(1, 2, 3, 5, 6))
    if hours > 24 or minutes > 59 or east_h > 14:
        raise InputError(f"{quoted(text)} is no time of day")
    east = timedelta(hours=east_h, minutes=east_min) * (-1 if match[4] == "-" else 1)
    return timedelta(hours=hours, minutes=minutes, seconds=seconds) - east


def scheduled(dates: Period, schedule: Sequence[DailyHours], at: datetime) -> Iterator[Period]:
    """The periods of a schedule that matter to a flight that begins `at`."""
    if not schedule or any(
        len(days) == 7 and end - start >= _DAY - _NO_GAP for days, start, end in schedule
    ):
        yield dates
        return
    first, last = dates.starts or _FIRST, dates.ends or _LAST
    today = at.astimezone(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    if first < at + HORIZON and last > at:
        for day in (today + k * _DAY for k in range(-3, HORIZON.days + 2)):
            for days, start, end in schedule:
                if day.weekday() in days:
                    yield Period(max(day + start, first), min(day + end, last))
    if last > today + HORIZON:
        yield Period(max(today + HORIZON, first), dates.ends)


def still_to_come(periods: Iterable[Period], at: datetime) -> list[Period]:
    """The periods that have not ended by `at`, in order, with those that meet joined."""
    spans = sorted((starts or _FIRST, ends or _LAST) for starts, ends in periods)
    joined: list[tuple[datetime, datetime]] = []
    for starts, ends in spans:
        if ends <= max(at, starts):
            continue
        if joined and starts <= joined[-1][1] + _NO_GAP:
            starts, earlier_end = joined.pop()
            ends = max(ends, earlier_end)
        joined.append((starts, ends))
    return [Period(None if a == _FIRST else a, None if b >= _LAST else b) for a, b in joined]


def checked_period(starts: datetime | None, ends: datetime | None) -> Period:
    if starts and ends and ends <= starts:
        raise InputError("it ends before it starts")
    return Period(starts, ends)
