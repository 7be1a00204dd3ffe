"""The one place where the job changes, and where the events about it are collected."""

import math
from collections import deque

from planner.api.events import Alert, Event
from planner.daemon.job.alerts import StandingAlerts
from planner.daemon.job.clock import resumed
from planner.daemon.job.model import MAX_RECEIPTS, FlightJob, Receipt, Saved
from planner.daemon.job.store import Store, StoreError

_RETRY_S = 5.0
_WHILE_UNSAVED = (
    "the flight goes on, and `pause`, `resume` and `set_zones` work, but other requests are "
    "refused, and a restart would lose what has changed"
)


class DaemonState:
    """The present job, the time of the latest input, and the events not yet taken."""

    def __init__(self, saved: Saved, store: Store | None, now: float) -> None:
        self.now = now
        self.job = resumed(saved, now).job
        self.receipts = {receipt.request_id: receipt for receipt in saved.receipts}
        self.alerts = StandingAlerts(self.alert, lambda: self.now)
        self._store = store
        self._save_at = now  # this makes or migrates the store, and finds a full disk early
        self._unsaved_receipts = deque[Receipt](maxlen=MAX_RECEIPTS)
        self._events: list[Event] = []
        self._published = 0

    @property
    def is_saved(self) -> bool:
        return self._save_at == math.inf

    def commit(self, job: FlightJob, receipt: Receipt | None = None) -> None:
        """Store a requested change, or raise StoreError and change nothing."""
        if self._store:
            self._store.save(job, self.now, *self._unsaved_receipts, *filter(None, [receipt]))
        self._take(job, receipt)
        self._unsaved_receipts.clear()
        self._save_at = math.inf
        self.alerts.update("storage", None)

    def record(self, job: FlightJob, receipt: Receipt | None = None) -> None:
        """Take note of something that holds even if the disk is full. It is then saved later."""
        if job is not self.job:
            self._save_or_keep(job, receipt)

    def save_if_due(self) -> None:
        if self.now >= self._save_at:
            self._save_or_keep(self.job, None)

    def _save_or_keep(self, job: FlightJob, receipt: Receipt | None) -> None:
        try:
            self.commit(job, receipt)
        except StoreError as error:
            self._take(job, receipt)
            self._unsaved_receipts.extend(filter(None, [receipt]))
            self._save_at = self.now + _RETRY_S
            self.alerts.update("storage", f"{error}; {_WHILE_UNSAVED}")

    def _take(self, job: FlightJob, receipt: Receipt | None) -> None:
        self.job = job
        if receipt is not None:
            self.receipts[receipt.request_id] = receipt
            if len(self.receipts) > MAX_RECEIPTS:
                del self.receipts[next(iter(self.receipts))]

    def publish(self, event: Event) -> None:
        event.seq = self._published = self._published + 1
        self._events.append(event)

    def alert(self, message: str) -> None:
        """Report something that has happened. What stays true belongs in `alerts`."""
        self.publish(Alert(message=message))

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events
