"""Detects late messages, reboots and shared system ids."""

import math
from collections import deque

from mavlink_bridge.geometry import distance_m
from mavlink_bridge.protocol.framing import Message, Packet

_LATE_FRAMES = 48
_LATE_S = 1.5
_CLOCK_SLACK_S = 3.0
_JUMP_M = 15.0
_TOP_SPEED_M_S = 60.0
_CLASH_BREAKS = 4
_CLASH_SPAN_S = 10.0


class MessageOrder:
    """Tells a repeated or overtaken report, which would set the state back, from a new one."""

    def __init__(self) -> None:
        self._newest = 0
        self._newest_at = -math.inf
        self._by_name: dict[str, tuple[int, float]] = {}

    def is_late(self, packet: Packet, now: float) -> bool:
        """Whether a later message of this kind has been heard already."""
        sequence, name = packet.sequence, packet.message.msgname
        if (self._newest - sequence) % 256 < _LATE_FRAMES and now - self._newest_at < _LATE_S:
            latest, latest_at = self._by_name.get(name, (0, -math.inf))
            if (latest - sequence) % 256 < _LATE_FRAMES and now - latest_at < _LATE_S:
                return True
        else:
            self._newest, self._newest_at = sequence, now
        self._by_name[name] = (sequence, now)
        return False


class Identity:
    """One break in the clock or the track is a reboot or a new fix. Many mean two vehicles."""

    def __init__(self, heartbeat: Message) -> None:
        self._kind = (heartbeat.autopilot, heartbeat.type)
        self._report: Message | None = None
        self._breaks: deque[float] = deque(maxlen=_CLASH_BREAKS)
        self._clash_until = self._reset_at = -math.inf

    def clashes(self, now: float) -> bool:
        """Whether two vehicles have been using this id lately."""
        return now < self._clash_until

    def note_heartbeat(self, heartbeat: Message, now: float) -> None:
        """Take in a heartbeat from any link."""
        kind = (heartbeat.autopilot, heartbeat.type)
        if kind != self._kind:
            self._kind = kind
            self._note_break(now)

    def shows_reboot(self, report: Message, now: float, clock_rate: float) -> bool:
        """Take in a GLOBAL_POSITION_INT from any link."""
        previous, self._report = self._report, report
        if previous is None:
            return False
        elapsed_s = (report.time_boot_ms - previous.time_boot_ms) / 1000
        if elapsed_s < -_CLOCK_SLACK_S * max(clock_rate, 1.0):
            is_first, self._reset_at = now - self._reset_at > _CLASH_SPAN_S, now
            self._note_break(now)
            return is_first
        here, there = ((m.lat / 1e7, m.lon / 1e7) for m in (report, previous))
        has_fix = any(here) and any(there)
        if has_fix and distance_m(here, there) > _JUMP_M + _TOP_SPEED_M_S * abs(elapsed_s):
            self._note_break(now)
        return False

    def _note_break(self, now: float) -> None:
        self._breaks.append(now)
        if len(self._breaks) == _CLASH_BREAKS and now - self._breaks[0] < _CLASH_SPAN_S:
            self._clash_until = now + _CLASH_SPAN_S
