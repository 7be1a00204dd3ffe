"""The job: everything that the daemon must still know after a power cut.

A job is never changed in place, so a request that fails half way leaves no trace, and the store
finds what is new by identity. `stored_format` says which fields reach the disk.
"""

from collections.abc import Iterable
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from planner.daemon.job.area_search import AreaSearch
from planner.daemon.job.vehicle_mission import VehicleMission
from planner.mission.conditions import Wind, Zone
from planner.mission.model import Mission, Step, Stop

MAX_FINISHED = 10_000
MAX_RECEIPTS = 10_000
# A window is planned for as if it opened this much later, since a flight may run a little early.
WINDOW_MARGIN_S = 3.0

# Why a change of a vehicle's mission left a step out. The store holds these very words.
REPLACED = "left out of the mission that a ground station put on the vehicle"
EMPTIED = "the vehicle's mission was cleared; restore the stops to send it again"


class Entry(Struct, frozen=True):
    """A stop or barrier, and what has become of it.

    `rank` is its place in the order given; a `loose` stop was added later, and has none yet.
    `revision` is when its waypoint last changed. `visit` numbers the visits as they happen.
    `deadline_from` is the daemon's clock when its window was last set. `name` is the short one
    of a stop whose id is only its position. `edited` is the revision at which it was last set.
    After a reboot the time to its deadline is unknown, and `time_left_s` only the most it can be.
    """

    step: Step
    rank: int
    revision: int
    loose: bool = False
    visit: int | None = None
    skipped: str | None = None
    deadline_from: float = 0.0
    name: str = ""
    edited: int = 0
    deadline_unknown: bool = False

    @property
    def parked(self) -> bool:
        """Whether it is still part of the job, but is not sent until the operator asks."""
        return self.skipped == EMPTIED

    @property
    def shown_name(self) -> str:
        return self.name or self.step.id

    @property
    def open(self) -> bool:
        """Whether it is still to be flown."""
        return self.visit is None and self.skipped is None

    def time_left_s(self, now: float, clock_rate: float) -> float | None:
        """The time to its deadline, on the vehicle's clock."""
        if not isinstance(self.step, Stop) or self.step.deadline_s is None:
            return None
        return self.step.deadline_s - (now - self.deadline_from) * clock_rate

    def opens_in_s(self, now: float, clock_rate: float) -> float | None:
        """The time until its window opens, on the vehicle's clock."""
        if not isinstance(self.step, Stop) or self.step.earliest_s is None:
            return None
        return self.step.earliest_s - (now - self.deadline_from) * clock_rate


class Parcel(Struct, frozen=True):
    """On board a vehicle: loaded at base for a `stop`, or `collected` there."""

    system_id: int
    stop: str
    kg: float
    collected: bool = False

    def is_for(self, stop: Stop) -> bool:
        return self.stop == (stop.after if self.collected else stop.id)


class StopOrder(Struct, frozen=True):
    """Each drone's stops by system id, as proposed at a `revision` of the job and in some zones."""

    plan_id: str
    revision: int
    zones_digest: int
    routes: dict[int, tuple[str, ...]]
    is_sent: bool = False


class FlightJob(Struct, frozen=True):
    """The entries in rank order, the operator's settings, and each vehicle's mission by system id.

    `outline` is the mission without its steps, as `loaded` or adopted at `outline_revision`.
    `sending` has the mission that a write under way will leave on the vehicle if it succeeds.
    `wind_since` is on the daemon's clock, which read zero at `boot_unix_s` in the boot `boot_id`.
    `damage` says what the store lost, from when that paused the job until the operator resumes.
    """

    revision: int = 0
    uploaded_revision: int = 0
    outline: Mission = Mission()
    outline_revision: int = 0
    loaded: bool = False
    keep_order: bool = False
    paused: bool = False
    wind: Wind | None = None
    visits: int = 0
    zones: tuple[Zone, ...] = ()
    file_zones: tuple[Zone, ...] = ()
    entries: dict[str, Entry] = {}
    missions: dict[int, VehicleMission] = {}
    sending: dict[int, VehicleMission] = {}
    areas: dict[str, AreaSearch] = {}
    cargo: tuple[Parcel, ...] = ()
    wind_since: float | None = None
    boot_id: str = ""
    boot_unix_s: float | None = None
    approved: StopOrder | None = None
    damage: str | None = None

    @property
    def next_rank(self) -> int:
        return next(reversed(self.entries.values())).rank + 1 if self.entries else 0

    def open_stops(self) -> list[Stop]:
        return [e.step for e in self.entries.values() if e.open and isinstance(e.step, Stop)]

    def wants(self, step_id: str, mission: VehicleMission) -> bool:
        """Whether a step is still to be flown, just as it stands in this mission."""
        return not self.has_changed(step_id, mission) and self.entries[step_id].open

    def has_changed(self, step_id: str, mission: VehicleMission) -> bool:
        """Whether a step has been moved or removed since this mission was made."""
        return step_id not in self.entries or self.entries[step_id].revision > mission.revision

    def with_entries(self, entries: Iterable[Entry]) -> Self:
        return replace(self, entries=self.entries | {entry.step.id: entry for entry in entries})

    def without_entries(self, step_ids: Iterable[str]) -> Self:
        gone = set(step_ids)
        return replace(self, entries={i: e for i, e in self.entries.items() if i not in gone})

    def with_visit(self, step_id: str) -> Self:
        entry = replace(self.entries[step_id], visit=self.visits, skipped=None)
        return replace(self.with_entries([entry]), visits=self.visits + 1)

    def with_skipped(self, step_ids: Iterable[str], reason: str) -> Self:
        return self.with_entries(replace(self.entries[i], skipped=reason) for i in step_ids)

    def with_mission(self, system_id: int, mission: VehicleMission) -> Self:
        return replace(self, missions=self.missions | {system_id: mission})

    def with_sending(self, system_id: int, mission: VehicleMission | None) -> Self:
        others = {other: sent for other, sent in self.sending.items() if other != system_id}
        return replace(self, sending=others if mission is None else others | {system_id: mission})

    def holding(self, system_id: int, mission: VehicleMission) -> Self:
        """The job once a vehicle is known to hold this mission, with no write in doubt."""
        return self.with_mission(system_id, mission).with_sending(system_id, None)

    def without_oldest_history(self) -> Self:
        """Bound a job that never ends, by forgetting its oldest visited and skipped stops."""
        if len(self.entries) <= MAX_FINISHED:
            return self
        finished = [
            step_id for step_id, entry in self.entries.items() if not (entry.open or entry.parked)
        ]
        return self.without_entries(finished[:-MAX_FINISHED])


class Receipt(Struct, frozen=True):
    """Proof that the request with this id and content was applied, and at which revision."""

    request_id: str | int
    digest: bytes
    revision: int


class Saved(Struct, frozen=True):
    """What a store holds. `clock` is the daemon's own at the last save."""

    job: FlightJob = FlightJob()
    receipts: tuple[Receipt, ...] = ()
    clock: float = 0.0
