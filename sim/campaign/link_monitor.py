"""A radio that notes what crosses it, and what each of the daemon's frames does to the vehicle."""

from collections.abc import Callable
from functools import partial
from random import Random

from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.protocol.framing import mavlink
from sim.campaign.record import DroneLog, Report, Write
from sim.campaign.scenario import Link
from sim.radio import TRANSFER_IDS, Radio, message_id
from sim.truth import Mode
from sim.world import World

DAEMON = 191
_AUTOPILOT = 1
_RETURN = MissionItem(Command.RETURN_TO_LAUNCH)
_COMMANDS = (mavlink.MAVLINK_MSG_ID_COMMAND_INT, mavlink.MAVLINK_MSG_ID_COMMAND_LONG)
READ_ONLY = {
    (mavlink.MAVLINK_MSG_ID_HEARTBEAT, 0),
    (mavlink.MAVLINK_MSG_ID_STATUSTEXT, 0),
    (mavlink.MAVLINK_MSG_ID_PARAM_REQUEST_READ, 0),
    (mavlink.MAVLINK_MSG_ID_MISSION_REQUEST_LIST, 0),
    (mavlink.MAVLINK_MSG_ID_MISSION_REQUEST_INT, 0),
    (mavlink.MAVLINK_MSG_ID_MISSION_ACK, 0),
    (mavlink.MAVLINK_MSG_ID_COMMAND_LONG, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL),
    (mavlink.MAVLINK_MSG_ID_COMMAND_LONG, mavlink.MAV_CMD_REQUEST_MESSAGE),
}
"""The messages, with their commands, that cannot change a flight."""
_REPORTS = {
    mavlink.MAVLINK_MSG_ID_HEARTBEAT,
    mavlink.MAVLINK_MSG_ID_MISSION_CURRENT,
    mavlink.MAVLINK_MSG_ID_MISSION_COUNT,
    mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT,
}
_COMMAND_AT = 38  # in the frame, for either kind of command
_SEVERITY_AT, _WARNING = 10, mavlink.MAV_SEVERITY_WARNING


class LinkMonitor(Radio):
    def __init__(self, link: Link, world: World, log: DroneLog) -> None:
        super().__init__(**link._asdict())
        self._world, self._log = world, log
        self._arriving: tuple[Write, int, int] | None = None
        self._countdowns: list[tuple[int, Callable[[], None]]] = []
        self._transfers_sent = 0

    def after_frames(self, count: int, callback: Callable[[], None]) -> None:
        """Call back as the daemon sends its `count`th transfer frame from now."""
        self._countdowns.append((self._transfers_sent + count, callback))

    def carry(self, frame: bytes, to_vehicle: bool, now: float, random: Random) -> list[float]:
        arrivals_s = super().carry(frame, to_vehicle, now, random)
        kind = message_id(frame)
        if not to_vehicle:
            if arrivals_s and kind in _REPORTS and frame[6] == _AUTOPILOT:
                self._log.reports.append(Report(kind, now, min(arrivals_s)))
            return arrivals_s
        sent = (kind, _command(frame) if kind in _COMMANDS else 0)
        self._log.sent.setdefault(sent, now)
        if kind == mavlink.MAVLINK_MSG_ID_STATUSTEXT and frame[_SEVERITY_AT] <= _WARNING:
            self._log.warnings_s.append(now)
        if kind in TRANSFER_IDS:
            self._count(now)
            for arrival_s in () if sent in READ_ONLY else arrivals_s:
                self._world.at(arrival_s, partial(self._look_before, now))
        return arrivals_s

    def _count(self, now: float) -> None:
        self._transfers_sent += 1
        for count, callback in self._countdowns:
            if count == self._transfers_sent:
                self._world.at(now, callback)

    def _look_before(self, sent_s: float) -> None:
        """The world runs callbacks and frames in the order given, so the frame is next."""
        self._look_after()
        vehicle, now = self._log.vehicle, self._world.now
        route = tuple(vehicle.route_ahead())
        write = Write(now, sent_s, vehicle.armed, vehicle.flying_mission, route)
        self._arriving = (write, len(vehicle.truth.changes), vehicle.current)
        self._world.at(now, self._look_after)

    def _look_after(self) -> None:
        if self._arriving is None:
            return
        (write, changes, index), self._arriving = self._arriving, None
        vehicle = self._log.vehicle
        authors = {change.author[1] for change in vehicle.truth.changes[changes:]}
        if authors == {DAEMON} or (not authors and vehicle.current != index):
            stopped = write.on_mission and vehicle.paused
            resumed = not write.on_mission and vehicle.flying_mission
            homeward = write.on_mission and vehicle.mode is Mode.RETURN  # PX4 at a mission's RTL
            after = (_RETURN,) if homeward else tuple(vehicle.route_ahead())
            self._log.writes.append(write._replace(after=after, stops=stopped, resumes=resumed))


def _command(frame: bytes) -> int:
    payload_end = len(frame) - 2
    return int.from_bytes(frame[_COMMAND_AT : min(_COMMAND_AT + 2, payload_end)], "little")
