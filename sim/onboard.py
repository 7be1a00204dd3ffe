"""The daemon's real core as a peer in virtual time: its loop and thread are imitated."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import msgspec
from msgspec.structs import replace

from planner.api.events import Event
from planner.api.replies import Status
from planner.config import Config
from planner.costs.geometry.terrain import Terrain
from planner.daemon import inputs
from planner.daemon.core import Core, companion_for
from planner.daemon.job.store import Store
from planner.daemon.replan.replanner import SearchTask
from planner.daemon.runtime.service import configured_terrain
from planner.daemon.runtime.worker import perform
from planner.errors import InputError, OperationError
from planner.routing.router import Router

_ITERATIONS = 200
_FORECAST_S = 0.005


class Onboard:
    """A search takes its budget in virtual time, and a fixed number of iterations in real time.

    To restart the daemon, make another on the same `store`. `options` go to its Companion.
    A `listener` is called with each event as it is published.
    """

    def __init__(
        self,
        config: Config,
        now: float,
        store: Store | None = None,
        terrain: Terrain | None = None,
        **options: object,
    ) -> None:
        self.store = store or Store()
        self.events: list[Event] = []
        self.listener: Callable[[Event], None] | None = None
        self._unread: dict[int, bytes] = {}
        self.core = Core(
            config,
            companion_for(config, **options),
            self.store.load(),
            self.store,
            now,
            (),
            terrain or configured_terrain(config),
        )
        self._router = Router()
        self._search: SearchTask | None = None
        self._search_ends_at = self._due_at = math.inf
        self.core.handle(inputs.KernelsLoaded(now))
        self._follow(now)

    def request(self, now: float, **fields: object) -> dict[str, Any]:
        """Send a request as JSON, and return the answer as a client would see it."""
        answer = self.core.handle(inputs.Requested(now, msgspec.json.encode(fields)))
        self._follow(now)
        return msgspec.json.decode(msgspec.json.encode(answer))

    def status(self) -> Status:
        return self.core.status()

    def receive(self, link: int, data: bytes, now: float) -> None:
        """Like the real loop, it reads all that has come by the time it wakes."""
        self._unread[link] = self._unread.get(link, b"") + data

    def tick(self, now: float) -> None:
        unread, self._unread = self._unread, {}
        for link, data in unread.items():
            self.core.handle(inputs.Received(now, link, data))
        if self._search is not None and now >= self._search_ends_at:
            self._end_search(self._search, now)
        if not unread or now >= self._due_at:
            self.core.handle(inputs.Tick(now))
        self._follow(now)

    def next_due(self) -> float:
        return 0.0 if self._unread else self._due_at

    def take_output(self) -> Iterable[tuple[int, bytes]]:
        return self.core.take_output()

    def _follow(self, now: float) -> None:
        for event in self.core.take_events():
            self.events.append(event)
            if self.listener:
                self.listener(event)
        search = self.core.search
        if search is not self._search:
            self._search, self._search_ends_at = search, math.inf
            if search is not None:
                self._search_ends_at = now + (
                    search.effort.budget_s if search.effort else _FORECAST_S
                )
        self._due_at = min(self.core.next_due(), self._search_ends_at)

    def _end_search(self, search: SearchTask, now: float) -> None:
        if effort := search.effort:
            effort = replace(effort, iterations=effort.iterations or _ITERATIONS, threads=1)
            search = search._replace(effort=replace(effort, seed=effort.seed or 0))
        try:
            self.core.handle(inputs.SearchEnded(now, search.number, perform(self._router, search)))
        except (InputError, OperationError) as error:
            self.core.handle(inputs.SearchEnded(now, search.number, str(error)))
