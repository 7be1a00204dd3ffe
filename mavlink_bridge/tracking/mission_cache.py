"""Keeping our copy of the vehicle's mission and fence true."""

from collections.abc import Callable
from contextlib import suppress

from mavlink_bridge.events import Event, FenceRead, MissionRead
from mavlink_bridge.firmware.profile import Autopilot
from mavlink_bridge.items import MissionItem
from mavlink_bridge.protocol import download
from mavlink_bridge.protocol.channel import Conversation, Setback, Task
from mavlink_bridge.protocol.framing import Message, mavlink
from mavlink_bridge.protocol.item_messages import FENCE, MISSION

_PARKED_PERIOD_S = 5.0
_PERIOD_S = 15.0
_ID_PERIOD_S = 60.0
_RETRY_S = 0.5
_LINK_SHARE = 0.1
_NO_MISSION = 65535


class Keeper:
    """Reads when an id, a count or an overheard transfer shows a change, and now and then anyway.

    `doubted` says that `held` may be out of date, `untidy` that a write may have left something
    open, and `scribbled` which indices an abandoned write of ours may have changed.
    """

    def __init__(
        self, talk: Conversation, autopilot: Autopilot, emit: Callable[[Event], None], tidies: bool
    ) -> None:
        self.held: tuple[MissionItem, ...] | None = None
        self.mission_id = 0
        self.fence: tuple[MissionItem, ...] = ()
        self.scribbled = range(0)
        self._talk = talk
        self._autopilot = autopilot
        self._emit = emit
        self._tidies = tidies
        self._fence_id: int | None = None
        self._announced_fence_id = 0
        self._period_s = _PARKED_PERIOD_S
        self._unconfirmed: tuple[MissionItem, ...] | None = None
        self._rest_until = self._mission_due = self._fence_due = talk.now
        self.doubt_everything()

    def doubt_everything(self) -> None:
        """Check it all, as after a silence."""
        self.untidy = self._tidies
        self.doubted = self.fence_doubted = True

    def forget(self) -> None:
        """The mission has changed, to we know not what."""
        self.held, self.mission_id, self.doubted = None, 0, True
        self.scribbled = range(0)

    def adopt(self, items: tuple[MissionItem, ...], mission_id: int) -> None:
        """Take a list that we wrote and confirmed."""
        self.held, self.mission_id, self.doubted = items, mission_id, False
        self.scribbled = range(0)
        self._mission_due = self._talk.now + self._period_s

    @property
    def due(self) -> float:
        """When `work` should next run."""
        urgent = self.untidy or self.doubted or self.fence_doubted
        return self._rest_until if urgent else min(self._mission_due, self._fence_due)

    def _describes_held(self, status: Message) -> bool:
        """Whether a MISSION_CURRENT is about the list that we have."""
        if self.held is None:
            return False
        if status.mission_id or self.mission_id:
            return status.mission_id == self.mission_id
        if status.total == 0 and status.mission_state != mavlink.MISSION_STATE_NO_MISSION:
            return True  # older firmware leaves the count out
        total = 0 if status.total == _NO_MISSION else status.total
        return total == len(self.held) or len(self.held) < total <= self.scribbled.stop

    def note_status(self, status: Message, ours_may_have_landed: bool) -> None:
        """Take in a MISSION_CURRENT."""
        if not ours_may_have_landed and not self._describes_held(status):
            self.doubted = True
        if status.fence_id != self._announced_fence_id:
            self._announced_fence_id = status.fence_id
            self.fence_doubted = self.fence_doubted or status.fence_id != self._fence_id

    def note_overheard(self, message: Message) -> None:
        """Take in an item request or an acknowledgement that the autopilot sent to someone else."""
        if message.msgname == "MISSION_ACK" and message.type != mavlink.MAV_MISSION_ACCEPTED:
            return
        self._rest_until = self._talk.now + (0 if message.msgname == "MISSION_ACK" else _RETRY_S)
        if message.mission_type == FENCE:
            self.fence_doubted = True
        elif message.mission_type in (MISSION, mavlink.MAV_MISSION_TYPE_ALL):
            self.doubted = True

    def note_arming(self, armed: bool) -> None:
        """Uploads are commonest on the ground, and the last comes just before arming."""
        period_s = _PERIOD_S if armed else _PARKED_PERIOD_S
        if period_s != self._period_s:
            self._period_s = period_s
            self.check_soon()

    def check_soon(self) -> None:
        """Bring the next routine reading forward."""
        self._mission_due = min(self._mission_due, self._talk.now + _RETRY_S)

    def work(self) -> Task[None]:
        """Do whatever is due. A write may drop this task at any wait."""
        talk = self._talk
        try:
            if self.untidy:
                yield from self._autopilot.tidy()
                self.untidy = False
            if self.fence_doubted or talk.now >= self._fence_due:
                yield from self._read_fence()
            if self.doubted or talk.now >= self._mission_due:
                yield from self._read_mission()
        except download.UploadUnderWay:
            self.doubted = True
            self._rest_until = talk.now + _RETRY_S
        except Setback:
            self.untidy = self.untidy or (self._tidies and self.held is None)
            self._rest_until = talk.now + talk.timeout_s
            self._mission_due = max(self._mission_due, self._rest_until)

    def _read_fence(self) -> Task[None]:
        talk, started_at = self._talk, self._talk.now
        self._fence_due = talk.now + _PERIOD_S
        fence, fence_id = self.fence, 0
        with suppress(download.Unsupported):
            listing = yield from download.open_download(talk, FENCE)
            fence_id = listing.id
            if fence_id and fence_id == self._fence_id:
                download.close(talk, FENCE)
            else:
                fence = yield from download.fetch_items(talk, self._autopilot, listing)
        if self._fence_id is None or fence != self.fence:
            self._emit(FenceRead(talk.target[0], fence))
        self.fence, self._fence_id, self.fence_doubted = fence, fence_id, False
        self._fence_due = self._next_reading(started_at, fence_id, _PERIOD_S)

    def _read_mission(self) -> Task[None]:
        talk, started_at = self._talk, self._talk.now
        listing = yield from download.open_download(talk)
        if listing.id and listing.id == self.mission_id:
            download.close(talk)
            self.doubted = False
        else:
            if listing.id:
                self.forget()
            items = yield from download.fetch_items(talk, self._autopilot, listing)
            self._take(items, listing.id)
        self._mission_due = self._next_reading(started_at, listing.id, self._period_s)

    def _take(self, items: tuple[MissionItem, ...], mission_id: int) -> None:
        if self.held is not None and self._differs_only_by_us(items, self.held):
            self.adopt(items, mission_id)
        elif mission_id or items == self._unconfirmed:
            self.adopt(items, mission_id)
            self._unconfirmed = None
            self._emit(MissionRead(self._talk.target[0], items))
        else:  # With no id, only a second reading shows that no upload tore the first.
            self.forget()
            self._unconfirmed = items

    def _differs_only_by_us(
        self, items: tuple[MissionItem, ...], held: tuple[MissionItem, ...]
    ) -> bool:
        start, stop = self.scribbled.start, self.scribbled.stop
        return items[:start] == held[:start] and items[stop:] == held[stop:]

    def _next_reading(self, started_at: float, list_id: int, period_s: float) -> float:
        now = self._talk.now
        return now + (_ID_PERIOD_S if list_id else max(period_s, (now - started_at) / _LINK_SHARE))
