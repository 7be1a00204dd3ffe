"""Our copy of the vehicle's mission, fence and rally points, and when to read them again."""

import math
from collections.abc import Callable
from contextlib import suppress

from mavlink_bridge.events import Event, FenceRead, MissionRead
from mavlink_bridge.geometry import Position
from mavlink_bridge.items import MissionItem
from mavlink_bridge.protocol import download
from mavlink_bridge.protocol.channel import Channel, Task, TransferError
from mavlink_bridge.protocol.framing import Message, mavlink
from mavlink_bridge.protocol.item_messages import FENCE, MISSION, RALLY

_PARKED_PERIOD_S = 5.0
_PERIOD_S = 15.0
_ID_PERIOD_S = 60.0
_RETRY_S = 0.5
_LINK_SHARE = 0.1
_NO_MISSION = 65535


class MissionCache:
    """Reads when an id, a count or an overheard transfer shows a change, and now and then anyway.

    `mission_stale` says that `held` may be out of date, and `needs_clean_up` that a write may have
    left a transfer open, which `clean_up` closes. `partly_written` has the indices that an
    abandoned write of ours may have changed.
    """

    def __init__(
        self,
        channel: Channel,
        emit: Callable[[Event], None],
        clean_up: Callable[[], Task[object]] | None,
    ) -> None:
        self.held: tuple[MissionItem, ...] | None = None
        self.mission_id = 0
        self.fence: tuple[MissionItem, ...] = ()
        self.rally_points: tuple[Position, ...] = ()
        self.reads_mission_only = False
        """MAVLink 1 has no field for the kind of list, so only the mission can be read."""
        self._rally_sign: object = None
        self._rally_due = math.inf
        self.partly_written = range(0)
        self._channel = channel
        self._emit = emit
        self._clean_up = clean_up
        self._fence_id: int | None = None
        self._announced_fence_id = 0
        self._period_s = _PARKED_PERIOD_S
        self._unconfirmed: tuple[MissionItem, ...] | None = None
        self._rest_until = self._mission_due = self._fence_due = channel.now
        self.mark_all_stale()

    def mark_all_stale(self) -> None:
        """Check it all, as after a silence."""
        self.needs_clean_up = self._clean_up is not None
        self.mission_stale = self.fence_stale = True

    def forget(self) -> None:
        """Drop our copy: the mission has changed, and must be read again."""
        self.held, self.mission_id, self.mission_stale = None, 0, True
        self.partly_written = range(0)

    def adopt(self, items: tuple[MissionItem, ...], mission_id: int) -> None:
        """Take a list that we wrote and confirmed."""
        self.held, self.mission_id, self.mission_stale = items, mission_id, False
        self.partly_written = range(0)
        self._mission_due = self._channel.now + self._period_s

    @property
    def due(self) -> float:
        """When `work` should next run."""
        urgent = self.needs_clean_up or self.mission_stale or self.fence_stale
        return (
            self._rest_until if urgent else min(self._mission_due, self._fence_due, self._rally_due)
        )

    def _describes_held(self, status: Message) -> bool:
        """Whether a MISSION_CURRENT is about the list that we have."""
        if self.held is None:
            return False
        if status.mission_id or self.mission_id:
            return status.mission_id == self.mission_id
        if status.total == 0 and status.mission_state != mavlink.MISSION_STATE_NO_MISSION:
            return True  # older firmware leaves the count out
        total = 0 if status.total == _NO_MISSION else status.total
        return total == len(self.held) or len(self.held) < total <= self.partly_written.stop

    def note_status(self, status: Message, ours_may_have_landed: bool) -> None:
        """Take in a MISSION_CURRENT."""
        if not ours_may_have_landed and not self._describes_held(status):
            self.mission_stale = True
        if status.fence_id != self._announced_fence_id:
            self._announced_fence_id = status.fence_id
            self.fence_stale = self.fence_stale or status.fence_id != self._fence_id

    def note_rally_sign(self, count_or_id: float) -> None:
        """Take in ArduPilot's count of rally points or PX4's id. With 0 there are none to read."""
        if count_or_id != (self._rally_sign or 0):
            self._rally_sign, self._rally_due = count_or_id, self._channel.now

    def note_other_upload(self, message: Message) -> None:
        """Take in an item request or an acknowledgement that the autopilot sent to someone else."""
        if message.msgname == "MISSION_ACK" and message.type != mavlink.MAV_MISSION_ACCEPTED:
            return
        self._rest_until = self._channel.now + (0 if message.msgname == "MISSION_ACK" else _RETRY_S)
        if message.mission_type == FENCE:
            self.fence_stale = True
        elif message.mission_type == RALLY:
            self._rally_due = self._rest_until
        elif message.mission_type in (MISSION, mavlink.MAV_MISSION_TYPE_ALL):
            self.mission_stale = True

    def note_arming(self, armed: bool) -> None:
        """Uploads are commonest on the ground, and the last comes just before arming."""
        period_s = _PERIOD_S if armed else _PARKED_PERIOD_S
        if period_s != self._period_s:
            self._period_s = period_s
            self.check_soon()

    def check_soon(self) -> None:
        """Bring the next routine reading forward."""
        self._mission_due = min(self._mission_due, self._channel.now + _RETRY_S)

    def work(self) -> Task[None]:
        """Do whatever is due. A write may drop this task at any wait."""
        channel = self._channel
        try:
            if self.needs_clean_up and self._clean_up:
                yield from self._clean_up()
                self.needs_clean_up = False
            if self.fence_stale or channel.now >= self._fence_due:
                yield from self._read_fence()
            if self.mission_stale or channel.now >= self._mission_due:
                yield from self._read_mission()
            if channel.now >= self._rally_due and not self.mission_stale:
                yield from self._read_rally_points()
        except download.UploadUnderWay:
            self.mission_stale = True
            self._rest_until = channel.now + _RETRY_S
        except TransferError:
            self.needs_clean_up = self.needs_clean_up or (
                bool(self._clean_up) and self.held is None
            )
            self._rest_until = channel.now + channel.timeout_s
            self._mission_due = max(self._mission_due, self._rest_until)

    def _read_fence(self) -> Task[None]:
        channel, started_at = self._channel, self._channel.now
        self._fence_due = channel.now + _PERIOD_S
        fence, fence_id = self.fence, 0
        if self.reads_mission_only:
            self.fence_stale = False
            return
        with suppress(download.ListUnsupported):
            listing = yield from download.open_download(channel, FENCE)
            fence_id = listing.id
            if fence_id and fence_id == self._fence_id:
                download.close(channel, FENCE)
            else:
                fence = yield from download.fetch_items(channel, listing)
        is_news = self._fence_id is None or fence != self.fence
        self.fence, self._fence_id, self.fence_stale = fence, fence_id, False
        if is_news:
            self._emit(FenceRead(channel.target[0], fence))
        self._fence_due = self._next_reading(started_at, fence_id, _PERIOD_S)

    def _read_rally_points(self) -> Task[None]:
        channel = self._channel
        self._rally_due = channel.now + _PARKED_PERIOD_S  # in case this reading fails
        if not self.reads_mission_only:
            with suppress(download.ListUnsupported):
                listing = yield from download.open_download(channel, RALLY)
                items = yield from download.fetch_items(channel, listing)
                self.rally_points = tuple((item.lat, item.lon) for item in items)
        self._rally_due = channel.now + _ID_PERIOD_S if self.rally_points else math.inf

    def _read_mission(self) -> Task[None]:
        channel, started_at = self._channel, self._channel.now
        listing = yield from download.open_download(channel)
        if listing.id and listing.id == self.mission_id:
            download.close(channel)
            self.mission_stale = False
        else:
            if listing.id:
                self.forget()
            items = yield from download.fetch_items(channel, listing)
            self._take(items, listing.id)
        self._mission_due = self._next_reading(started_at, listing.id, self._period_s)

    def _take(self, items: tuple[MissionItem, ...], mission_id: int) -> None:
        if self.held is not None and self._differs_only_by_us(items, self.held):
            self.adopt(items, mission_id)
        elif mission_id or items == self._unconfirmed:
            self.adopt(items, mission_id)
            self._unconfirmed = None
            self._emit(MissionRead(self._channel.target[0], items))
        else:  # With no id, only a second reading shows that no upload tore the first.
            self.forget()
            self._unconfirmed = items

    def _differs_only_by_us(
        self, items: tuple[MissionItem, ...], held: tuple[MissionItem, ...]
    ) -> bool:
        start, stop = self.partly_written.start, self.partly_written.stop
        return items[:start] == held[:start] and items[stop:] == held[stop:]

    def _next_reading(self, started_at: float, list_id: int, period_s: float) -> float:
        now = self._channel.now
        return now + (_ID_PERIOD_S if list_id else max(period_s, (now - started_at) / _LINK_SHARE))
