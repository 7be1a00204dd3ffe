"""The one place where the job changes, and where news of it is collected."""

from typing import Protocol

from msgspec.structs import replace

from planner.api.events import Alert, Event
from planner.daemon.job.model import Job
from planner.daemon.job.store import MAX_RECEIPTS, Receipt, Saved, StoreError


class Storage(Protocol):
    def save(self, job: Job, clock: float, receipt: Receipt | None = None) -> None: ...


class Ledger:
    """The present job, the daemon's clock as last told, and the events not yet taken."""

    def __init__(self, saved: Saved, storage: Storage, now: float) -> None:
        self.now = now
        self.job = _on_this_clock(saved, now)
        self.receipts = {receipt.request_id: receipt for receipt in saved.receipts}
        self._storage = storage
        self._storage_failing = False
        self._events: list[Event] = []
        self._published = 0

    def commit(self, job: Job, receipt: Receipt | None = None) -> None:
        """Store a requested change, or raise StoreError and change nothing."""
        self._storage.save(job, self.now, receipt)
        self._storage_failing = False
        self.job = job
        if receipt is not None:
            self.receipts[receipt.request_id] = receipt
            if len(self.receipts) > MAX_RECEIPTS:
                del self.receipts[next(iter(self.receipts))]

    def record(self, job: Job) -> None:
        """Take note of something that has happened. It is true even if the disk is full."""
        try:
            self.commit(job)
        except StoreError as error:
            self.job = job
            if not self._storage_failing:
                self.alert(f"{error}; the flight goes on, but requests are refused until it can")
            self._storage_failing = True

    def publish(self, event: Event) -> None:
        self._published += 1
        event.seq = self._published
        self._events.append(event)

    def alert(self, message: str) -> None:
        self.publish(Alert(message=message))

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events


def _on_this_clock(saved: Saved, now: float) -> Job:
    """The monotonic clock restarts at boot. Deadlines then go on from the last save."""
    if now >= saved.clock:
        return saved.job
    return saved.job.with_entries(
        replace(entry, deadline_from=entry.deadline_from + now - saved.clock)
        for entry in saved.job.entries.values()
    )
