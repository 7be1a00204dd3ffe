"""ArduPilot's side of the mission protocol."""

import math
from dataclasses import dataclass, field

from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.protocol.framing import Message, mavlink
from sim.ardupilot.storage import Storage
from sim.autopilot.fence import FENCE_COMMANDS
from sim.autopilot.ports import Client
from sim.autopilot.vehicle import SimVehicle
from sim.autopilot.wire import FENCE, MISSION, RALLY, Ack, RefusedItemError, item_message, read_item

_ASK_AGAIN_S = 1.0
_GIVE_UP_S = 8.0
_SMALL_LIST_CAPACITY = {FENCE: 70, RALLY: 10}


@dataclass(slots=True)
class _Upload:
    client: Client
    expected: int
    last: int
    heard_s: float
    staged: list[MissionItem] = field(default_factory=list)


class Transfers:
    """Serves one list. A mission goes live item by item; a fence or a rally list, at its end."""

    def __init__(self, vehicle: SimVehicle, storage: Storage, kind: int) -> None:
        self.due_s = math.inf
        self._vehicle, self._storage = vehicle, storage
        self._kind = kind
        self._small_list = vehicle.fence if kind == FENCE else vehicle.rally
        self._upload: _Upload | None = None

    def handle(self, client: Client, message: Message) -> None:
        upload = self._upload
        match message.msgname:
            case "MISSION_ACK":
                pass  # a cancel too
            case "MISSION_ITEM_INT" | "MISSION_ITEM":
                self._take_item(client, message)
            case "MISSION_COUNT" if not upload or upload.client.address == client.address:
                self._begin_whole(client, message.count)
            case "MISSION_CLEAR_ALL" if not upload or upload.client.address == client.address:
                self._clear(client)
            case _ if upload:
                self._ack(client, Ack.DENIED)
            case "MISSION_WRITE_PARTIAL_LIST":
                self._begin_part(client, message.start_index, message.end_index)
            case "MISSION_REQUEST_LIST":
                self._send_count(client)
            case "MISSION_REQUEST_INT" | "MISSION_REQUEST":
                self._send_item(client, message.seq, floats=message.msgname == "MISSION_REQUEST")

    def run_timer(self) -> None:
        assert self._upload
        if self._vehicle.now >= self._give_up_s(self._upload):
            self._vehicle.say("Mission upload timeout", mavlink.MAV_SEVERITY_WARNING)
            self._end(self._upload.client, Ack.CANCELLED)
        else:
            self._ask(self._upload)

    @property
    def _count(self) -> int:
        return self._storage.count if self._kind == MISSION else len(self._small_list)

    def _begin_whole(self, client: Client, count: int) -> None:
        capacity = _SMALL_LIST_CAPACITY.get(self._kind, self._storage.capacity)
        if count > capacity:
            self._vehicle.say(f"Only {capacity} items are supported", mavlink.MAV_SEVERITY_WARNING)
            self._end(client, Ack.NO_SPACE)
            self._vehicle.say(f"Only {self._storage.capacity} items are supported")
            return
        if self._kind == MISSION and count < self._count:
            with self._storage.writing(client.address):
                self._storage.truncate(count)
        self._proceed(_Upload(client, 0, count - 1, self._vehicle.now))

    def _begin_part(self, client: Client, first: int, last: int) -> None:
        if self._kind == MISSION and 0 <= first <= last <= self._count:
            self._proceed(_Upload(client, first, last, self._vehicle.now))
        else:
            self._ack(client, Ack.ERROR)

    def _take_item(self, client: Client, message: Message) -> None:
        upload = self._upload
        if upload is None:
            self._ack(client, Ack.ERROR)
        elif message.seq != upload.expected:
            self._ack(client, Ack.INVALID_SEQUENCE)
        elif client.address != upload.client.address:
            self._ack(client, Ack.DENIED)
        else:
            try:
                self._store(upload, read_item(message))
            except RefusedItemError as refusal:
                self._end(client, refusal.ack)
                return
            upload.expected += 1
            upload.heard_s = self._vehicle.now
            self._proceed(upload)

    def _store(self, upload: _Upload, item: MissionItem) -> None:
        if self._kind == MISSION:
            jump_limit = max(self._count, upload.last + 1)
            stored = self._storage.checked(upload.expected, item, jump_limit)
            with self._storage.writing(upload.client.address):
                self._storage.put(upload.expected, stored)
        elif item.command in (FENCE_COMMANDS if self._kind == FENCE else [Command.RALLY_POINT]):
            upload.staged.append(item)
        else:
            raise RefusedItemError(Ack.UNSUPPORTED)

    def _proceed(self, upload: _Upload) -> None:
        if upload.expected <= upload.last:
            self._upload = upload
            self._ask(upload)
            return
        self._end(upload.client, Ack.ACCEPTED)
        if self._kind == MISSION:
            self._vehicle.say("Flight plan received")
        else:
            self._replace_small_list(upload.staged)

    def _replace_small_list(self, items: list[MissionItem]) -> None:
        self._small_list[:] = items
        if self._kind == RALLY:
            self._vehicle.parameters["RALLY_TOTAL"] = len(items)

    def _ask(self, upload: _Upload) -> None:
        link, address = upload.client
        request = mavlink.MAVLink_mission_request_message(*address, upload.expected, self._kind)
        self._vehicle.ports.send(link, request)
        self.due_s = min(self._vehicle.now + _ASK_AGAIN_S, self._give_up_s(upload))

    def _give_up_s(self, upload: _Upload) -> float:
        return upload.heard_s + _GIVE_UP_S * self._vehicle.setup.patience

    def _clear(self, client: Client) -> None:
        if self._kind != MISSION:
            self._replace_small_list([])
        elif self._storage.can_clear:
            with self._storage.writing(client.address):
                self._storage.clear()
        else:
            self._end(client, Ack.ERROR)
            return
        self._end(client, Ack.ACCEPTED)

    def _send_count(self, client: Client) -> None:
        count = mavlink.MAVLink_mission_count_message(*client.address, self._count, self._kind)
        self._vehicle.ports.send(client.link, count)

    def _send_item(self, client: Client, seq: int, floats: bool) -> None:
        if seq >= max(self._count, self._kind == MISSION):
            self._send_count(client)
            self._ack(client, Ack.ERROR)
            return
        item = self._storage.read(seq) if self._kind == MISSION else self._small_list[seq]
        message = item_message(item, client.address, seq, self._kind, floats=floats)
        self._vehicle.ports.send(client.link, message)

    def _end(self, client: Client, result: int) -> None:
        self._upload, self.due_s = None, math.inf
        self._ack(client, result)

    def _ack(self, client: Client, result: int) -> None:
        ack = mavlink.MAVLink_mission_ack_message(*client.address, result, self._kind)
        self._vehicle.ports.send(client.link, ack)
