"""What happened in a run, read from its flight log. Nothing is rerun, so an old log will do."""

from bisect import bisect_right
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mavlink_bridge.path import names_a_position
from mavlink_bridge.protocol.framing import Framer, Packet, mavlink
from planner.api import requests
from planner.api.events import Event, JobChanged, Planned
from planner.daemon import inputs
from planner.daemon.flight_log.format import Decided, Header, PartReader, Record, parts_of
from planner.errors import InputError
from planner.formats.document import ReadOptions
from planner.formats.reading import read_bytes
from planner.mission.conditions import Zone
from planner.mission.model import Stop
from planner.mission.names import short_names
from planner.mission.plan import Plan
from planner.validation import validate

_WANTED = (
    mavlink.MAVLINK_MSG_ID_HEARTBEAT,
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
    mavlink.MAVLINK_MSG_ID_SYS_STATUS,
)
_AUTOPILOT = mavlink.MAV_COMP_ID_AUTOPILOT1
_LONGEST_STEP_S = 60.0

LatLon = tuple[float, float]


class FlownFix(NamedTuple):
    now: float
    lat: float
    lon: float
    alt_m: float


@dataclass
class FlownSortie:
    """One vehicle's flight, from arming to disarming. `battery` has times and percentages."""

    system_id: int
    fixes: list[FlownFix] = field(default_factory=list)
    battery: list[tuple[float, float]] = field(default_factory=list)


class RecordedPlan(NamedTuple):
    now: float
    event: Planned
    plan: Plan | None


class History:
    """Times are on the daemon's clock. `places` has each stop's last known position."""

    def __init__(self, path: Path) -> None:
        self.sorties: list[FlownSortie] = []
        self.replans: list[RecordedPlan] = []
        self.events: list[tuple[float, Event]] = []
        self.places: dict[str, LatLon] = {}
        self.names: dict[str, str] = {}
        self.removed: set[str] = set()
        self.zones: dict[Zone, None] = {}
        self.areas: dict[str, requests.NewArea] = {}
        self.gaps: list[str] = []
        self._flying: dict[int, FlownSortie] = {}
        self._framers: dict[int, Framer] = defaultdict(lambda: Framer(wanted=_WANTED))
        self._request: bytes | None = None
        self._plan: Plan | None = None
        self._clock: list[tuple[float, float]] = []
        self._last_boot: tuple[int, float] | None = None
        first, *others = parts_of(path)
        self.header = last = self._read(first)
        if self.header.part > 1:
            self.gaps.append("The start of the log is missing, as old parts are deleted for space.")
        for part in (each for each in others if each.stat().st_size):
            number, last = last.part, self._read(part)
            if last.part != number + 1:
                self.gaps.append(f"A part of the log is missing before {part.name}.")

    def elapsed_s(self, now: float) -> float:
        """Since the log began. It is on the first vehicle's clock, which a simulation speeds up."""
        at = bisect_right(self._clock, now, key=lambda pair: pair[0])
        then, elapsed_s = self._clock[at - 1] if at else (self.header.now, 0.0)
        return elapsed_s + now - then

    def _read(self, path: Path) -> Header:
        try:
            with path.open("rb") as file:
                reader = PartReader(file, str(path))
                self._begin(reader.header)
                for record in reader:
                    self._take(record)
        except OSError as error:
            raise InputError(f"{path}: cannot read it: {error.strerror}") from None
        if reader.torn:
            self.gaps.append(f"{path.name} is cut short or damaged, as by a power cut.")
        return reader.header

    def _begin(self, header: Header) -> None:
        self._clock = self._clock or [(header.now, 0.0)]
        if start := header.start:
            job = start.saved.job
            self.zones |= dict.fromkeys((*start.zones, *job.zones, *job.file_zones))
            for id_, entry in job.entries.items():
                if isinstance(entry.step, Stop) and entry.visit is None:
                    self.places[id_] = entry.step.lat, entry.step.lon
                    self.names[id_] = entry.shown_name
            for id_, search in job.areas.items():
                area = search.area
                self.areas[id_] = requests.NewArea(id_, area.polygon, area.swath_m, area.holes)

    def _take(self, record: Record) -> None:
        match record:
            case inputs.Received():
                for packet in self._framers[record.link].decode(record.data):
                    if packet.component == _AUTOPILOT:
                        self._take_telemetry(packet, record.now)
            case inputs.SearchEnded(result=Plan() as plan):
                self._plan = plan
                for flight in plan.flights:
                    owned = zip(flight.owners[::-1], flight.items[::-1], strict=True)
                    self.places |= {
                        owner: (item.lat, item.lon)
                        for owner, item in owned
                        if owner and names_a_position(item)
                        if owner in self.places or owner in flight.stops
                    }
            case Decided():
                self._take_event(record.event, record.now)
        if not isinstance(record, Decided):
            is_request = isinstance(record, inputs.Requested | inputs.RequestPublished)
            self._request = getattr(record, "message", None) if is_request else None

    def _take_event(self, event: Event, now: float) -> None:
        self.events.append((now, event))
        if isinstance(event, Planned):
            self.replans.append(RecordedPlan(now, event, self._plan))
        elif isinstance(event, JobChanged) and self._request:
            with suppress(InputError):
                self._take_request(requests.parse_request(requests.decode_object(self._request)))
            self._request = None

    def _take_request(self, request: requests.Request) -> None:
        """Only one that the daemon stored gets here."""
        match request:
            case requests.SetZones():
                shapes = (
                    Zone(z.id, z.polygon or (), z.center, z.radius_m or 0.0) for z in request.zones
                )
                self.zones |= dict.fromkeys(shapes)
            case requests.AddAreas():
                self.areas |= {area.id: area for area in request.areas}
            case requests.RemoveStops():
                self.removed.update(request.ids)
            case requests.Load(file=requests.File() as file):
                options = validate(file.options | {"first_is_base": False}, ReadOptions)
                content = file.content_base64 if file.content is None else file.content.encode()
                document = read_bytes(file.name, content or b"", options)
                self.names |= short_names(document.mission)
                self.zones |= dict.fromkeys(document.zones)
                self.places |= {stop.id: (stop.lat, stop.lon) for stop in document.mission.stops}
            case requests.Load() | requests.AddStops():
                self.places |= {stop.id: (stop.lat, stop.lon) for stop in request.stops or ()}
                self.removed -= {stop.id for stop in request.stops or ()}

    def _take_telemetry(self, packet: Packet, now: float) -> None:
        message, sortie = packet.message, self._flying.get(packet.system)
        match message.get_msgId():
            case mavlink.MAVLINK_MSG_ID_HEARTBEAT:
                if not message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED:
                    self._flying.pop(packet.system, None)
                elif sortie is None:
                    self._flying[packet.system] = FlownSortie(packet.system)
            case mavlink.MAVLINK_MSG_ID_SYS_STATUS if sortie and message.battery_remaining >= 0:
                sortie.battery.append((now, message.battery_remaining))
            case mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT:
                self._follow_clock(packet.system, message.time_boot_ms / 1000, now)
                if sortie and (message.lat or message.lon):
                    self.sorties += [sortie] * (not sortie.fixes)
                    place = message.lat / 1e7, message.lon / 1e7, message.relative_alt / 1000
                    sortie.fixes.append(FlownFix(now, *place))

    def _follow_clock(self, system_id: int, boot_s: float, now: float) -> None:
        """Across a reboot or a long silence, the daemon's own clock stands in."""
        first_id, last_s = self._last_boot or (system_id, boot_s + 1)
        if system_id == first_id and not -1 < boot_s - last_s <= 0:
            step_s = boot_s - last_s
            is_steady = 0 < step_s < _LONGEST_STEP_S
            self._clock.append(
                (now, self._clock[-1][1] + step_s if is_steady else self.elapsed_s(now))
            )
            self._last_boot = system_id, boot_s
