"""The job: everything that the daemon must still know after a power cut.

A Job is never changed in place, so a request that fails half way leaves no trace, and the store
finds what is new by identity. The field names here are the store's format.
"""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from planner.daemon.job.vehicle_mission import Chart
from planner.mission.conditions import Wind, Zone
from planner.mission.model import Mission, Step, Stop

MAX_FINISHED = 10_000


class Entry(Struct, frozen=True):
    """A stop or barrier, and what has become of it.

    `rank` is its place in the order given; a `loose` stop was added later, and has none yet.
    `revision` is when its waypoint last changed. `visit` numbers the visits as they happen.
    `deadline_from` is the daemon's clock when the stop's deadline was set.
    """

    step: Step
    rank: int
    revision: int
    loose: bool = False
    visit: int | None = None
    skipped: str | None = None
    deadline_from: float = 0.0

    @property
    def open(self) -> bool:
        return self.visit is None and self.skipped is None


class Job(Struct, frozen=True):
    """The entries in rank order, the sky, and each vehicle's mission by system id.

    `outline` is the mission without its steps, as `loaded` or adopted at `outline_revision`. An
    `intent` is the chart that a write under way will leave on the vehicle if it succeeds.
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
    charts: dict[int, Chart] = {}
    intents: dict[int, Chart] = {}

    @property
    def next_rank(self) -> int:
        return next(reversed(self.entries.values())).rank + 1 if self.entries else 0

    def open_stops(self) -> list[Stop]:
        return [e.step for e in self.entries.values() if e.open and isinstance(e.step, Stop)]

    def wants(self, step_id: str, chart: Chart) -> bool:
        """Whether a step is still to be flown, just as it stands on this chart."""
        entry = self.entries.get(step_id)
        return entry is not None and entry.open and entry.revision <= chart.revision

    def has_changed(self, step_id: str, chart: Chart) -> bool:
        """Whether a step has been moved or removed since this chart was made."""
        entry = self.entries.get(step_id)
        return entry is None or entry.revision > chart.revision

    def with_entries(self, entries: Iterable[Entry]) -> "Job":
        return replace(self, entries=self.entries | {entry.step.id: entry for entry in entries})

    def with_visit(self, step_id: str) -> "Job":
        entry = replace(self.entries[step_id], visit=self.visits, skipped=None)
        return replace(self.with_entries([entry]), visits=self.visits + 1)

    def with_skipped(self, step_ids: Iterable[str], reason: str) -> "Job":
        return self.with_entries(replace(self.entries[i], skipped=reason) for i in step_ids)

    def with_chart(self, system_id: int, chart: Chart) -> "Job":
        return replace(self, charts=self.charts | {system_id: chart})

    def with_intent(self, system_id: int, chart: Chart | None) -> "Job":
        others = {other: intent for other, intent in self.intents.items() if other != system_id}
        return replace(self, intents=others if chart is None else others | {system_id: chart})

    def without_oldest_history(self) -> "Job":
        """Bound a job that never ends, by forgetting its oldest visited and skipped stops."""
        if len(self.entries) <= MAX_FINISHED:
            return self
        finished = [step_id for step_id, entry in self.entries.items() if not entry.open]
        forgotten = set(finished[:-MAX_FINISHED])
        return replace(self, entries={i: e for i, e in self.entries.items() if i not in forgotten})
