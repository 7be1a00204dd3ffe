"""PX4's side of the mission protocol."""

import math
from collections.abc import Mapping
from enum import Enum, auto

from msgspec.structs import replace

from mavlink_bridge.items import Frame, MissionItem
from mavlink_bridge.protocol.framing import Message, mavlink, with_ids
from sim.autopilot.fence import FENCE_COMMANDS
from sim.autopilot.ports import Client
from sim.autopilot.vehicle import SimVehicle
from sim.autopilot.wire import (
    ALL_LISTS,
    FENCE,
    MISSION,
    Ack,
    RefusedItemError,
    item_message,
    read_item,
)
from sim.px4.items import add_to_id, stored_form
from sim.px4.storage import Storage

_ASK_AGAIN_S = 0.25
_GIVE_UP_S = 5.0
_CAPACITY = 500
_SMALL_LIST_CAPACITY = 64
_FRAMES_READ_BACK = {Frame.SEA_LEVEL.value: 5, Frame.HOME.value: 6}


class _State(Enum):
    IDLE = auto()
    RECEIVING = auto()
    SENDING = auto()


class Transfers:
    """Serves one link, one transfer at a time. A list is replaced when its last item arrives."""

    def __init__(
        self, vehicle: SimVehicle, storage: Storage, link: int, all_links: Mapping[int, "Transfers"]
    ) -> None:
        self.due_s = math.inf
        self._vehicle, self._storage = vehicle, storage
        self._link, self._all_links = link, all_links
        self._state = _State.IDLE
        self._partner = (0, 0)
        self._kind = MISSION
        self._seq = self._count = self._list_id = 0
        self._staged: list[MissionItem] = []
        self._current: int | None = None
        self._give_up_s = math.inf

    @property
    def is_idle(self) -> bool:
        return self._state == _State.IDLE

    @property
    def is_receiving(self) -> bool:
        return self._state == _State.RECEIVING

    def handle(self, client: Client, message: Message) -> None:
        from_partner = client.address == self._partner
        match message.msgname:
            case "MISSION_COUNT":
                self._take_count(client, message)
            case "MISSION_REQUEST_LIST":
                self._begin_download(client, message.mission_type)
            case "MISSION_CLEAR_ALL" if self.is_idle:
                self._clear(client, message.mission_type)
            case "MISSION_ITEM_INT" | "MISSION_ITEM" if from_partner:
                self._take_item(message)
            case "MISSION_REQUEST_INT" | "MISSION_REQUEST" if from_partner:
                self._send_item(message)
            case "MISSION_ACK" if from_partner:
                is_closed = self._state == _State.SENDING and message.mission_type == self._kind
                if is_closed or (self.is_receiving and message.type == Ack.CANCELLED):
                    self._rest()

    def run_timer(self) -> None:
        if self._vehicle.now >= self._give_up_s:
            self._rest()
        else:
            self._prompt()

    def _take_count(self, client: Client, message: Message) -> None:
        is_busy = not self.is_idle or any(each.is_receiving for each in self._all_links.values())
        if self.is_receiving and client.address == self._partner and self._seq == 0:
            self._proceed()
        elif is_busy or message.mission_type not in self._storage.lists:
            self._ack(Ack.ERROR, to=client)
        else:
            self._partner, self._kind, self._list_id = client.address, message.mission_type, 0
            self._begin_upload(message.count)

    def _begin_upload(self, count: int) -> None:
        capacity = self._vehicle.setup.capacity or _CAPACITY
        self._staged, self._current = [], None
        if count > (capacity if self._kind == MISSION else _SMALL_LIST_CAPACITY):
            self._ack(Ack.NO_SPACE)
        elif count == 0:
            self._commit()
        else:
            self._state, self._seq, self._count = _State.RECEIVING, 0, count
            self._proceed()

    def _take_item(self, message: Message) -> None:
        if message.mission_type != self._kind or self._state == _State.SENDING:
            self._ack(Ack.ERROR)
        elif self.is_idle:  # it takes a repeat for a lost ACK, even if the upload was aborted
            is_repeat = message.seq + 1 == self._seq
            self._ack(Ack.ACCEPTED if is_repeat else Ack.ERROR, self._list_id * is_repeat)
        elif message.seq == self._seq:
            try:
                self._stage(message)
            except RefusedItemError as refusal:
                self._rest()
                self._ack(refusal.ack)
                return
            if self._seq == self._count:
                self._commit()
            else:
                self._proceed()

    def _stage(self, message: Message) -> None:
        item = stored_form(read_item(message), self._vehicle.setup.is_px4_main)
        if (item.command in FENCE_COMMANDS) != (self._kind == FENCE):
            raise RefusedItemError(Ack.ERROR)
        self._staged.append(item)
        self._list_id = add_to_id(self._list_id, message)
        self._current = self._seq if message.current else self._current
        self._seq += 1

    def _commit(self) -> None:
        self._rest()
        self._ack(Ack.ACCEPTED, self._list_id)
        self._storage.replace(self._kind, self._staged, self._list_id, self._current, self._partner)

    def _clear(self, client: Client, kind: int) -> None:
        self._kind = kind
        for each in self._storage.lists:
            if kind in (each, ALL_LISTS):
                self._storage.replace(each, [], 0, 0, client.address)
        self._ack(Ack.ACCEPTED, to=client)

    def _begin_download(self, client: Client, kind: int) -> None:
        is_sending = self._state == _State.SENDING
        is_over = is_sending and self._seq == self._count
        is_repeat = is_sending and (client.address, kind) == (self._partner, self._kind)
        if (self.is_idle or is_over or is_repeat) and kind in self._storage.lists:
            self._state, self._partner, self._kind = _State.SENDING, client.address, kind
            self._seq, self._count = 0, len(self._storage.lists[kind])
            self._proceed()

    def _send_item(self, request: Message) -> None:
        if self._state != _State.SENDING or request.mission_type != self._kind:
            return
        items, seq = self._storage.lists[self._kind], request.seq
        if seq not in (self._seq, self._seq - 1) or seq >= min(self._count, len(items)):
            self._rest()
            self._ack(Ack.ERROR)
            return
        self._seq = seq + 1
        item = replace(items[seq], frame=_FRAMES_READ_BACK.get(items[seq].frame, Frame.NONE))
        is_current = self._kind == MISSION and seq == self._vehicle.current
        floats = request.msgname == "MISSION_REQUEST"
        self._send(item_message(item, self._partner, seq, self._kind, is_current, floats))
        self._proceed()

    def _proceed(self) -> None:
        self._give_up_s = self._vehicle.now + _GIVE_UP_S * self._vehicle.setup.patience
        self._prompt()

    def _prompt(self) -> None:
        """Send, or send again, whatever the partner has to answer."""
        self.due_s = min(self._give_up_s, self._vehicle.now + _ASK_AGAIN_S)
        if self.is_receiving:
            self._send(
                mavlink.MAVLink_mission_request_int_message(*self._partner, self._seq, self._kind)
            )
        elif self._seq == 0:
            count = mavlink.MAVLink_mission_count_message(*self._partner, self._count, self._kind)
            self._send(with_ids(count, opaque_id=self._storage.ids[self._kind]))
        else:
            self.due_s = self._give_up_s

    def _rest(self) -> None:
        self._state, self.due_s = _State.IDLE, math.inf

    def _ack(self, result: int, list_id: int = 0, to: Client | None = None) -> None:
        address = to.address if to else self._partner
        ack = mavlink.MAVLink_mission_ack_message(*address, result, self._kind)
        self._send(with_ids(ack, opaque_id=list_id))

    def _send(self, message: Message) -> None:
        self._vehicle.ports.send(self._link, message)
