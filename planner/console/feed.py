"""Follows the daemon, and keeps what a page needs: the last status, the tracks and the news."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from itertools import count, takewhile
from typing import TypeVar
from uuid import uuid4

from msgspec import Struct, ValidationError

from planner.api import events
from planner.api.client import Client
from planner.api.replies import Status
from planner.errors import OperationError

MAX_TRACK_POINTS = 20_000
MAX_NEWS = 100

_SHORTEST_WAIT_S, _LONGEST_WAIT_S = 0.25, 1.0
_WAIT_PER_ANSWER_TIME = 4  # a big job or a slow link is asked less often
_TRACK_STEP_DEG = 2e-5  # about 2 m


class Fix(Struct, frozen=True, array_like=True):
    serial: int
    system_id: int
    lat: float
    lon: float


class News(Struct, frozen=True):
    serial: int
    time_s: float
    message: str
    warning: bool


class Update(Struct, frozen=True):
    """What a page lacks. Serials count within one `run` of the console.

    `status` is left out if the page has it. It is `behind` if it was asked for before the last
    change was acknowledged. `problem` is why the daemon's last answer did not come.
    """

    run: str
    serial: int
    status: Status | None
    age_s: float | None
    behind: bool
    problem: str | None
    fixes: list[Fix]
    news: list[News]


Numbered = TypeVar("Numbered", Fix, News)


class Feed:
    """Safe to use from any thread."""

    def __init__(self) -> None:
        self._run = uuid4().hex
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._serials = count(1)
        self._status: Status | None = None
        self._status_serial = 0
        self._asked_at = self._heard_at = self._changed_at = -math.inf
        self._problem: str | None = None
        self._fixes: deque[Fix] = deque(maxlen=MAX_TRACK_POINTS)
        self._last_fixes: dict[int, Fix] = {}
        self._news: deque[News] = deque(maxlen=MAX_NEWS)

    def follow(self, connect: Callable[[], Client]) -> Future[None]:
        """Follow the daemon, through its restarts. The future can only end in an error."""
        ending: Future[None] = Future()

        def run(job: Callable[[Client], None]) -> None:
            try:
                job(connect())
            except Exception as error:
                with suppress(InvalidStateError):  # the other thread's error came first
                    ending.set_exception(error)

        for job in (self._ask_for_ever, self._listen_for_ever):
            threading.Thread(target=run, args=(job,), daemon=True).start()
        return ending

    @property
    def status(self) -> Status | None:
        return self._status

    def note_change(self) -> None:
        self._changed_at = time.monotonic()
        self._wake.set()

    def update(self, run: str, after: int) -> Update:
        after = after if run == self._run else 0
        with self._lock:
            return Update(
                run=self._run,
                serial=next(self._serials),
                status=self._status if self._status_serial > after else None,
                age_s=time.monotonic() - self._heard_at if self._status else None,
                behind=self._asked_at < self._changed_at,
                problem=self._problem,
                fixes=_newer(reversed(self._fixes), after),
                news=_newer(reversed(self._news), after),
            )

    def _ask_for_ever(self, client: Client) -> None:
        while True:
            self._wake.clear()
            asked_at = time.monotonic()
            try:
                self._note_status(client.status(), asked_at)
            except OperationError as error:
                self._problem = str(error)
            except ValidationError as error:
                self._problem = f"its status cannot be read ({error}); is it another release?"
            wait_s = _WAIT_PER_ANSWER_TIME * (time.monotonic() - asked_at)
            self._wake.wait(min(max(wait_s, _SHORTEST_WAIT_S), _LONGEST_WAIT_S))

    def _note_status(self, status: Status, asked_at: float) -> None:
        with self._lock:
            self._status, self._status_serial = status, next(self._serials)
            self._asked_at, self._heard_at, self._problem = asked_at, time.monotonic(), None
            for vehicle in status.vehicles:
                if vehicle.in_air and vehicle.lat is not None and vehicle.lon is not None:
                    self._extend_track(vehicle.system_id, vehicle.lat, vehicle.lon)

    def _extend_track(self, system_id: int, lat: float, lon: float) -> None:
        last = self._last_fixes.get(system_id)
        if last is None or math.hypot(lat - last.lat, lon - last.lon) > _TRACK_STEP_DEG:
            self._last_fixes[system_id] = fix = Fix(next(self._serials), system_id, lat, lon)
            self._fixes.append(fix)

    def _listen_for_ever(self, client: Client) -> None:
        with client.watch() as stream:
            for event in filter(_is_news, stream):
                with self._lock:
                    serial = next(self._serials)
                    self._news.append(News(serial, time.time(), event.message, _is_warning(event)))


def _newer(newest_first: Iterable[Numbered], serial: int) -> list[Numbered]:
    return list(takewhile(lambda entry: entry.serial > serial, newest_first))[::-1]


def _is_news(event: events.Event) -> bool:
    if isinstance(event, events.Upload):
        return event.stage not in ("started", "committed")
    return not isinstance(event, events.Planned)  # the page has a place for the last plan


def _is_warning(event: events.Event) -> bool:
    match event:
        case events.Upload():
            return event.stage != "confirmed"
        case events.StopChanged():
            return event.state != "visited" or event.presumed
        case events.Answered():
            return not event.reply.ok
        case _:
            return isinstance(event, events.Alert)
