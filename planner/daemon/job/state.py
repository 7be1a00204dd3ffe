"""The one place where the job changes, and where the events about it are collected."""

from msgspec.structs import replace

from planner.api.events import Alert, Event
from planner.daemon.job.alerts import StandingAlerts
from planner.daemon.job.model import MAX_RECEIPTS, FlightJob, Receipt, Saved
from planner.daemon.job.store import Store, StoreError


class DaemonState:
    """The present job, the time of the latest input, and the events not yet taken."""

    def __init__(self, saved: Saved, store: Store | None, now: float) -> None:
        self.now = now
        self.job = _on_this_clock(saved, now)
        self.receipts = {receipt.request_id: receipt for receipt in saved.receipts}
        self.alerts = StandingAlerts(self.alert, lambda: self.now)
        self._store = store
        self._store_failing = False
        self._events: list[Event] = []
        self._published = 0

    def commit(self, job: FlightJob, receipt: Receipt | None = None) -> None:
        """Store a requested change, or raise StoreError and change nothing."""
        if self._store:
            self._store.save(job, self.now, receipt)
        self.job, self._store_failing = job, False
        if receipt is not None:
            self.receipts[receipt.request_id] = receipt
            if len(self.receipts) > MAX_RECEIPTS:
                del self.receipts[next(iter(self.receipts))]

    def record(self, job: FlightJob) -> None:
        """Take note of something that has happened. It is true even if the disk is full."""
        try:
            if job is not self.job:
                self.commit(job)
        except StoreError as error:
            if not self._store_failing:
                self.alert(f"{error}; the flight goes on, but requests are refused until it can")
            self.job, self._store_failing = job, True

    def publish(self, event: Event) -> None:
        event.seq = self._published = self._published + 1
        self._events.append(event)

    def alert(self, message: str) -> None:
        """Report something that has happened. What stays true belongs in `alerts`."""
        self.publish(Alert(message=message))

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events


def _on_this_clock(saved: Saved, now: float) -> FlightJob:
    """The monotonic clock restarts at boot. Deadlines then go on from the last save."""
    if now >= saved.clock:
        return saved.job
    return saved.job.with_entries(
        replace(entry, deadline_from=entry.deadline_from + now - saved.clock)
        for entry in saved.job.entries.values()
    )
