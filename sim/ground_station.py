"""A pilot at a ground station, who does everything through MAVLink and tries until it works."""

import math
import struct
from collections import deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.protocol.framing import Framer, Message, mavlink
from sim.ardupilot.vehicle import ArduPilot
from sim.autopilot.wire import (
    FENCE,
    MISSION,
    RALLY,
    Ack,
    Result,
    item_message,
    read_item,
    shift_jump,
)
from sim.px4.vehicle import Px4
from sim.radio import TRANSFER_IDS
from sim.truth import Mode

ADDRESS = (255, 190)
HEARD = TRANSFER_IDS | {0, 22, 42, 253}  # with heartbeats, parameters, progress and texts

_RETRY_S = 0.5
_TRIES = 40

_Accept = Callable[[Message], bool]
_Steps = Generator[tuple[Message | None, _Accept], Message, Any]
"""A conversation: it yields what to send and which answer to wait for, and is sent the answer."""


class _FailedError(Exception):
    pass


@dataclass(slots=True)
class Task:
    """When it is `done`, `result` is what was asked for or, unless it is `ok`, the reason."""

    done: bool = False
    ok: bool = False
    result: Any = None


class GroundStation:
    """A peer with one link. Its tasks are carried out in turn. `texts` is what it was told."""

    def __init__(self, system_id: int = 1) -> None:
        self.texts: list[str] = []
        self._target = (system_id, 1)
        self._framer = Framer(wanted=HEARD)
        self._output: list[tuple[int, bytes]] = []
        self._is_px4: bool | None = None
        self._tasks: deque[tuple[Task, _Steps]] = deque()
        self._awaited: tuple[Message | None, _Accept] | None = None
        self._tries = 0
        self._now = self._heartbeat_s = 0.0
        self._retry_s = math.inf

    def upload(self, items: Sequence[MissionItem]) -> Task:
        return self._queue(self._upload(items, MISSION))

    def upload_fence(self, items: Sequence[MissionItem]) -> Task:
        return self._queue(self._upload(items, FENCE))

    def upload_rally_points(self, items: Sequence[MissionItem]) -> Task:
        return self._queue(self._upload(items, RALLY))

    def clear_mission(self) -> Task:
        return self._queue(self._clear_mission())

    def set_parameter(self, name: str, value: float) -> Task:
        """An `int` is sent as an integer, which PX4 insists on for its integer parameters."""
        return self._queue(self._set_parameter(name, value))

    def download(self) -> Task:
        return self._queue(self._download())

    def start(self) -> Task:
        """Arm, and start the mission."""
        return self._queue(self._start())

    def pause(self) -> Task:
        return self._queue(self._pause_or_resume(resume=False))

    def resume(self) -> Task:
        return self._queue(self._pause_or_resume(resume=True))

    def set_mode(self, mode: Mode) -> Task:
        return self._queue(self._set_mode(mode))

    def set_current(self, index: int) -> Task:
        return self._queue(self._set_current(index))

    def command(self, command: int, *params: float, component: int = 1) -> Task:
        return self._queue(self._command(command, *params, component=component))

    def receive(self, link: int, data: bytes, now: float) -> None:
        self._now = now
        for packet in self._framer.decode(data):
            message = packet.message
            if packet.system != self._target[0]:
                continue
            is_for_us = getattr(message, "target_component", 0) in (0, ADDRESS[1])
            if message.msgname == "STATUSTEXT":
                self.texts.append(message.text)
            elif message.msgname == "HEARTBEAT" and packet.component == 1:
                self._is_px4 = message.autopilot == mavlink.MAV_AUTOPILOT_PX4
            elif is_for_us and self._awaited and self._awaited[1](message):
                self._advance(message)

    def tick(self, now: float) -> None:
        self._now = now
        if now >= self._heartbeat_s:
            self._heartbeat_s = math.floor(now) + 1
            self._send(mavlink.MAVLink_heartbeat_message(mavlink.MAV_TYPE_GCS, 8, 0, 0, 4, 3))
        if self._is_ready_to_begin:
            self._advance(None)
        elif now >= self._retry_s:
            self._try()

    def next_due(self) -> float:
        return self._now if self._is_ready_to_begin else min(self._heartbeat_s, self._retry_s)

    def take_output(self) -> list[tuple[int, bytes]]:
        output, self._output = self._output, []
        return output

    @property
    def _is_ready_to_begin(self) -> bool:
        return bool(self._tasks) and self._awaited is None and self._is_px4 is not None

    def _queue(self, steps: _Steps) -> Task:
        self._tasks.append((task := Task(), steps))
        return task

    def _advance(self, answer: Message | None) -> None:
        try:
            self._awaited, self._tries = self._tasks[0][1].send(answer), 0
            self._try()
        except StopIteration as stop:
            self._end(True, stop.value)
        except _FailedError as failure:
            self._end(False, str(failure))

    def _try(self) -> None:
        assert self._awaited
        self._tries += 1
        self._retry_s = self._now + _RETRY_S
        if self._tries > _TRIES:
            self._end(False, "the vehicle does not answer")
        elif self._awaited[0] is not None:
            self._send(self._awaited[0])

    def _end(self, ok: bool, result: object) -> None:
        task, _ = self._tasks.popleft()
        task.done, task.ok, task.result = True, ok, result
        self._awaited, self._retry_s = None, math.inf

    def _send(self, message: Message) -> None:
        self._output.append((0, self._framer.encode(message, *ADDRESS)))

    def _command(self, command: int, *params: float, component: int = 1) -> _Steps:
        values = [*params, *[0.0] * (7 - len(params))]
        ack = yield (
            mavlink.MAVLink_command_long_message(self._target[0], component, command, 0, *values),
            lambda answer: answer.msgname == "COMMAND_ACK" and answer.command == command,
        )
        if ack.result != Result.ACCEPTED:
            raise _FailedError(f"command {command} got the result {ack.result}")

    def _set_parameter(self, name: str, value: float) -> _Steps:
        kind = mavlink.MAV_PARAM_TYPE_REAL32
        if self._is_px4 and isinstance(value, int):
            kind, value = (
                mavlink.MAV_PARAM_TYPE_INT32,
                struct.unpack("<f", struct.pack("<i", value))[0],
            )
        yield (
            mavlink.MAVLink_param_set_message(*self._target, name.encode(), value, kind),
            lambda answer: answer.msgname == "PARAM_VALUE" and answer.param_id == name,
        )

    def _clear_mission(self) -> _Steps:
        ack = yield (
            mavlink.MAVLink_mission_clear_all_message(*self._target, MISSION),
            lambda answer: answer.msgname == "MISSION_ACK",
        )
        if ack.type != Ack.ACCEPTED:
            raise _FailedError(f"clearing the mission ended with {Ack(ack.type).name}")

    def _set_mode(self, mode: Mode) -> _Steps:
        custom = (Px4 if self._is_px4 else ArduPilot).usual_mode(mode)
        numbers = (custom >> 16 & 0xFF, custom >> 24) if self._is_px4 else (custom,)
        yield from self._command(mavlink.MAV_CMD_DO_SET_MODE, 1, *numbers)

    def _start(self) -> _Steps:
        if not self._is_px4:  # it does not arm in the mode that a flight ends in
            yield from self._set_mode(Mode.HOLD)
        yield from self._command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        yield from self._command(mavlink.MAV_CMD_MISSION_START)

    def _pause_or_resume(self, resume: bool) -> _Steps:
        if self._is_px4:
            yield from self._set_mode(Mode.MISSION if resume else Mode.HOLD)
        else:
            yield from self._command(mavlink.MAV_CMD_DO_PAUSE_CONTINUE, resume)

    def _set_current(self, index: int) -> _Steps:
        seq = index + (not self._is_px4)

        def shows_it(answer: Message) -> bool:
            """An item that is close by is done at once, so after a few tries the next will do."""
            latest = seq + (self._tries > 2)
            return answer.msgname == "MISSION_CURRENT" and seq <= answer.seq <= latest

        yield mavlink.MAVLink_mission_set_current_message(*self._target, seq), shows_it

    def _upload(self, items: Sequence[MissionItem], kind: int) -> _Steps:
        rows = list(items)
        if self._is_px4:
            rows = [_without_place(item) for item in rows]
        elif kind == MISSION:
            home = MissionItem(Command.WAYPOINT, Frame.SEA_LEVEL)
            rows = [home, *(shift_jump(item, 1) for item in rows)]
        message = mavlink.MAVLink_mission_count_message(*self._target, len(rows), kind)
        sent = -1

        def is_news(answer: Message) -> bool:
            if answer.msgname == "MISSION_ACK":
                return answer.mission_type == kind and answer.type != Ack.INVALID_SEQUENCE
            return answer.msgname.startswith("MISSION_REQUEST") and sent < answer.seq < len(rows)

        while (answer := (yield message, is_news)).msgname != "MISSION_ACK":
            sent = answer.seq
            message = item_message(rows[sent], self._target, sent, kind, current=sent == 0)
        # ArduPilot answers the last item's repeat with an error, if its first answer was lost.
        is_complete = sent == len(rows) - 1
        if not is_complete or answer.type not in (
            Ack.ACCEPTED,
            Ack.ERROR if self._tries > 1 else 0,
        ):
            raise _FailedError(f"the upload ended with {Ack(answer.type).name} after item {sent}")

    def _download(self) -> _Steps:
        count = yield (
            mavlink.MAVLink_mission_request_list_message(*self._target, MISSION),
            lambda answer: answer.msgname == "MISSION_COUNT" and answer.mission_type == MISSION,
        )
        rows: list[MissionItem] = []
        while len(rows) < count.count:
            message = yield (
                mavlink.MAVLink_mission_request_int_message(*self._target, len(rows), MISSION),
                lambda answer: answer.msgname == "MISSION_ITEM_INT" and answer.seq == len(rows),
            )
            rows.append(read_item(message))
        self._send(mavlink.MAVLink_mission_ack_message(*self._target, Ack.ACCEPTED, MISSION))
        return rows if self._is_px4 else [shift_jump(item, -1) for item in rows[1:]]


def _without_place(item: MissionItem) -> MissionItem:
    """PX4 wants an item that has no position to say so by its frame."""
    has_place = item.lat or item.lon or item.alt or item.command == Command.LAND
    return item if has_place else replace(item, frame=Frame.NONE)
