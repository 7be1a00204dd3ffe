"""Asking for streams, home, the firmware's version and parameters, until they come."""

from collections import Counter

from mavlink_bridge.protocol.channel import Channel
from mavlink_bridge.protocol.framing import mavlink
from mavlink_bridge.tracking.telemetry_reader import TelemetryReader

_ROUND_S = 1.0
_LISTEN_FIRST_S = 0.5
_EAGER_ROUNDS = 12
_SURE_ROUNDS, _LOSSY = 3, 0.01  # on a link that loses nothing, what has not come by then is absent
_WATCH_ROUNDS = 5
_SLOW_ROUNDS = 10
_REFRESH_ROUNDS = 60
# ArduPilot queues this many requests, and drops any more.
_PARAMETERS_A_ROUND = 20


class Subscriptions:
    """Works in rounds of a second: eagerly at first, then seldom, as some things never come.

    A stream that already flows fast enough is left alone, since others may share the link.
    `heard` counts messages by name; the vehicle adds to it.
    """

    def __init__(self, channel: Channel, reader: TelemetryReader) -> None:
        self.heard: Counter[str] = Counter()
        self._channel = channel
        self._reader = reader
        self._was_armed = False
        self.restart()

    def restart(self) -> None:
        """Start afresh, as after a reboot."""
        self.due = self._channel.now + _LISTEN_FIRST_S
        self.heard.clear()
        self._round = 0
        self._to_ask: dict[str, None] = {}
        self._counting_since = self._channel.now
        self._home_is_fresh = False

    @property
    def is_new(self) -> bool:
        """Whether a parameter that has not come may yet do so."""
        return self._round < (_EAGER_ROUNDS if self._channel.loss > _LOSSY else _SURE_ROUNDS)

    def note_parameter(self, name: str) -> None:
        self._to_ask.pop(name, None)

    def tick(self) -> None:
        """Run a round."""
        telemetry, now = self._reader.telemetry, self._channel.now
        if telemetry.armed != self._was_armed or self._round % _REFRESH_ROUNDS == 0:
            self._was_armed, self._home_is_fresh = telemetry.armed, False  # arming moves home
        elif self.heard.pop("HOME_POSITION", 0):
            self._home_is_fresh = True
        if not self._home_is_fresh or (
            self._reader.home_moved and self._round % _WATCH_ROUNDS == 0
        ):
            self.heard.pop("HOME_POSITION", 0)
            self._channel.command(
                mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_HOME_POSITION
            )
        silent = now - self._reader.clock_at > _ROUND_S  # a reboot forgets our requests
        if silent or self._round < _EAGER_ROUNDS or self._round % _SLOW_ROUNDS == 0:
            self._ask_for_streams()
        self._ask_for_settings()
        self._round += 1
        self.due = now + _ROUND_S

    def _ask_for_streams(self) -> None:
        elapsed_s = self._channel.now - self._counting_since
        self._counting_since = self._channel.now
        for name, rate_hz in self._channel.firmware.streams_hz.items():
            if self.heard.pop(name, 0) < 0.55 * rate_hz * elapsed_s:
                message_id = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
                self._channel.command(
                    mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 1e6 / rate_hz
                )

    def _ask_for_settings(self) -> None:
        channel, profile, known = self._channel, self._channel.firmware, self._reader.parameters
        refresh = self._round % _REFRESH_ROUNDS == 0
        if self._round < _EAGER_ROUNDS or refresh:
            if self._reader.telemetry.firmware is None:
                channel.command(
                    mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION
                )
            # Any one firmware lacks many of the names, so those that are missing take turns.
            self._to_ask |= {n: None for n in profile.parameter_names if refresh or n not in known}
        if self._round % _WATCH_ROUNDS == 0:
            self._to_ask |= {name: None for name in profile.watched_parameters if name in known}
        first = [name for name in profile.fence_parameters if name not in known and self.is_new]
        for name in list(dict.fromkeys([*first, *self._to_ask]))[:_PARAMETERS_A_ROUND]:
            if name not in known:  # one that exists is asked for until it comes
                self._to_ask.pop(name, None)
            request = mavlink.MAVLink_param_request_read_message(*channel.target, name.encode(), -1)
            channel.send(request)
