"""The operator's MAVLink commands: who may send them, what they mean, and the answers."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass

from mavlink_bridge import events
from mavlink_bridge.items import Frame, plain_frame
from mavlink_bridge.protocol.framing import Message, Packet, mavlink

RESEND_WINDOW_S = 10.0
MAX_REMEMBERED = 256
MAX_HOLD_S = 65535.0
_REPEAT_WINDOW_S = 2.0
_UNSUPPORTED_FRAME = 9

_PLAIN_COMMANDS = {
    mavlink.MAV_CMD_USER_1: events.ReplanCommand,
    mavlink.MAV_CMD_USER_2: events.PauseCommand,
    mavlink.MAV_CMD_USER_3: events.ResumeCommand,
}


class _Declined(Exception):
    """Carries the MAV_RESULT."""


@dataclass(slots=True)
class _Request:
    packet: Packet
    link: int
    heard_at: float
    result: int | None = None


class OperatorCommands:
    """A command that is sent again, by the operator's tool or by the radio, applies once."""

    def __init__(
        self,
        senders: Collection[int] | None,
        send: Callable[[int, int, Message], None],
        emit: Callable[[events.Event], None],
    ) -> None:
        self._senders = senders
        self._send = send
        self._emit = emit
        self._stops: dict[events.AddStopCommand, _Request] = {}
        self._last_plain: dict[int, _Request] = {}

    def receive(self, packet: Packet, link: int, now: float, home_alt_m: float | None) -> None:
        """Take a COMMAND_INT or COMMAND_LONG that is addressed to us."""
        request = _Request(packet, link, now)
        try:
            if self._senders is not None and packet.system not in self._senders:
                raise _Declined(mavlink.MAV_RESULT_DENIED)
            if packet.message.command in _PLAIN_COMMANDS:
                self._take_plain(request)
            elif packet.message.command == mavlink.MAV_CMD_WAYPOINT_USER_1:
                self._take_stop(request, _stop_in(packet, home_alt_m))
            else:
                raise _Declined(mavlink.MAV_RESULT_UNSUPPORTED)
        except _Declined as declined:
            self._answer(request, declined.args[0])

    def acknowledge(self, event: events.AddStopCommand, ok: bool) -> None:
        """Tell the sender whether its stop was stored."""
        if request := self._stops.get(event):
            self._answer(request, mavlink.MAV_RESULT_ACCEPTED if ok else mavlink.MAV_RESULT_FAILED)

    def _take_plain(self, request: _Request) -> None:
        packet = request.packet
        system, command = packet.message.target_system, packet.message.command
        last = self._last_plain.get(system)
        self._answer(request, mavlink.MAV_RESULT_ACCEPTED)
        if last and last.packet.system == packet.system:
            resent = getattr(packet.message, "confirmation", 0) > 0
            recent = request.heard_at - last.heard_at < (
                RESEND_WINDOW_S if resent else _REPEAT_WINDOW_S
            )
            if recent and last.packet.message.command == command:
                return
        self._last_plain[system] = request
        self._emit(_PLAIN_COMMANDS[command](system, packet.system))

    def _take_stop(self, request: _Request, stop: events.AddStopCommand) -> None:
        oldest = request.heard_at - RESEND_WINDOW_S
        self._stops = {key: old for key, old in self._stops.items() if old.heard_at > oldest}
        if first := self._stops.get(stop):
            if first.result is not None:
                self._answer(request, first.result)
        elif len(self._stops) >= MAX_REMEMBERED:
            raise _Declined(mavlink.MAV_RESULT_TEMPORARILY_REJECTED)
        else:
            self._stops[stop] = request
            self._emit(stop)

    def _answer(self, request: _Request, result: int) -> None:
        request.result = result
        packet = request.packet
        answer = mavlink.MAVLink_command_ack_message(
            packet.message.command, result, 0, 0, packet.system, packet.component
        )
        self._send(request.link, packet.message.target_system, answer)


def _stop_in(packet: Packet, home_alt_m: float | None) -> events.AddStopCommand:
    message = packet.message
    if message.msgname == "COMMAND_INT":
        lat, lon, alt_m = message.x / 1e7, message.y / 1e7, message.z
        frame = plain_frame(message.frame)
    else:
        lat, lon, alt_m, frame = message.param5, message.param6, message.param7, Frame.HOME
    hold_s = 0.0 if math.isnan(message.param1) else message.param1
    if frame not in (Frame.HOME, Frame.SEA_LEVEL):
        raise _Declined(_UNSUPPORTED_FRAME)
    is_place = abs(lat) <= 90 and abs(lon) <= 180 and (lat or lon) and not math.isinf(alt_m)
    if not is_place or not 0 <= hold_s <= MAX_HOLD_S:
        raise _Declined(mavlink.MAV_RESULT_DENIED)
    if alt_m == 0 or math.isnan(alt_m):
        alt_m = None
    elif frame == Frame.SEA_LEVEL:
        if home_alt_m is None:
            raise _Declined(mavlink.MAV_RESULT_TEMPORARILY_REJECTED)
        alt_m -= home_alt_m
    key = f"{lat:.7f},{lon:.7f}" + ("" if alt_m is None else f",{alt_m:.1f}")
    return events.AddStopCommand(message.target_system, packet.system, lat, lon, alt_m, hold_s, key)
