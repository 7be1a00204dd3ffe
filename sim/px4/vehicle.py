"""A simulated PX4 multicopter: its parameters, modes and telemetry."""

import math
from collections.abc import Mapping
from random import Random
from typing import ClassVar

from mavlink_bridge.protocol.framing import Message, mavlink, with_ids
from sim.autopilot.commands import version_message
from sim.autopilot.parameters import Parameters
from sim.autopilot.ports import Client, Source
from sim.autopilot.vehicle import SimVehicle
from sim.autopilot.wire import FENCE, MISSION, RALLY
from sim.geography import Vector
from sim.physics.airframe import Limits
from sim.physics.motion import Handling
from sim.px4 import failsafes, geofence, returning
from sim.px4.commands import Px4Commands
from sim.px4.navigator import Px4Navigator
from sim.px4.storage import Storage
from sim.px4.transfers import Transfers
from sim.setup import Setup
from sim.truth import Mode

_DEFAULTS: dict[str, float] = {
    "MPC_XY_CRUISE": 5.0,
    "MPC_XY_VEL_MAX": 12.0,
    "MPC_ACC_HOR": 3.0,
    "MPC_JERK_AUTO": 4.0,
    "MPC_Z_V_AUTO_UP": 3.0,
    "MPC_Z_V_AUTO_DN": 1.5,
    "MPC_TKO_SPEED": 1.5,
    "MPC_LAND_SPEED": 0.7,
    "MPC_LAND_ALT1": 10.0,
    "RTL_LAND_DELAY": 0.0,
    "MIS_TKO_LAND_REQ": 0,
    "MIS_COMMAND_TOUT": 0.0,
    "SYS_DM_BACKEND": 0,
    **failsafes.PARAMETERS,
    **geofence.PARAMETERS,
    **returning.PARAMETERS,
}
_DEFAULTS_ON_MAIN = {"NAV_ACC_RAD": 10.0, "MIS_DIST_1WP": 10000.0}
_DEFAULTS_ON_1_15 = {"NAV_ACC_RAD": 2.0, "MIS_DIST_1WP": 900.0}
_STORED_IN_RAM = 1
_CAPABILITIES = 59647
_INTERVALS_S = dict.fromkeys((0, 1, 42, 46, 147, 231, 245), 1.0) | {33: 0.5, 242: 2.0}
_REACHED_REPEATS = 10

# For the leg of a return: PX4 approaches a point more gently than its limits allow.
_ACCEL_SHARE, _JERK_SHARE = 0.67, 0.15


class Px4(SimVehicle):
    KINDS_OF_MODE: ClassVar[Mapping[int, Mode]] = {
        0x03040000: Mode.HOLD,
        0x04040000: Mode.MISSION,
        0x05040000: Mode.RETURN,
        0x06040000: Mode.LAND,
        **dict.fromkeys((0x30000, 0x10000, 0x20000, 0x70000), Mode.MANUAL),
    }
    BRAKING_M_S2 = 1.85
    navigator: Px4Navigator

    def __init__(self, setup: Setup, random: Random, now: float = 0.0) -> None:
        fitted = {
            **{f"BAT{n + 1}_CAPACITY": setup.battery.rated_mah for n in range(setup.battery.packs)},
            "MAV_SYS_ID": setup.system_id,
            "MAV_0_FORWARD": 1,
            "MAV_1_FORWARD": int(setup.forwarding),
        }
        defaults = (
            _DEFAULTS | (_DEFAULTS_ON_MAIN if setup.is_px4_main else _DEFAULTS_ON_1_15) | fitted
        )
        parameters = Parameters(defaults, setup.parameters, bitwise=True)
        super().__init__(setup, parameters, _INTERVALS_S, now)
        self.navigator = Px4Navigator(self, self._report_progress)
        self._geofence = geofence.Geofence(self)
        self.storage = Storage(self, self.navigator, self._geofence, random)
        self._commands = Px4Commands(self, self.navigator, self.storage)
        self._boot(keep_mission=True)

    def _boot(self, keep_mission: bool) -> None:
        if not keep_mission or self.parameters["SYS_DM_BACKEND"] == _STORED_IN_RAM:
            self.storage.erase_mission()
        self._failsafes = failsafes.Failsafes(self, self._geofence)
        self._transfers: dict[int, Transfers] = {}
        self.navigator.reached = None
        self._told_reached: int | None = None
        self._told_current = (self.current, False)
        self._repeats = 0

    @property
    def paused(self) -> bool:
        return self.armed and self.in_air and self.mode == Mode.HOLD

    def limits(self) -> Limits:
        positive = self.parameters.positive
        return Limits(
            Handling(
                positive("MPC_ACC_HOR") * _ACCEL_SHARE,
                positive("MPC_JERK_AUTO") * _JERK_SHARE,
                corner_cut_m=0.0,
            ),
            speed_m_s=positive("MPC_XY_CRUISE"),
            climb_m_s=positive("MPC_Z_V_AUTO_UP"),
            descent_m_s=positive("MPC_Z_V_AUTO_DN"),
            takeoff_m_s=positive("MPC_TKO_SPEED"),
            land_m_s=positive("MPC_LAND_SPEED"),
            land_alt_m=positive("MPC_LAND_ALT1"),
            return_m_s=positive("MPC_XY_CRUISE"),
            return_wait_s=self.parameters["RTL_LAND_DELAY"],
            spool_up_s=2.2,
        )

    def can_arm(self) -> bool:
        return super().can_arm() and not self._failsafes.forbids_arming

    def enter(self, custom_mode: int) -> None:
        if self._author:
            self._failsafes.end()
        super().enter(custom_mode)

    def disarm(self) -> None:
        self._failsafes.end()
        if self.mode in (Mode.RETURN, Mode.LAND):
            self.custom_mode = self.usual_mode(Mode.HOLD)
        super().disarm()

    def _report_progress(self) -> None:
        """Tell of a change at once. Otherwise progress is told once a second."""
        if self.setup.is_px4_main and self._told_current != (self.current, self.navigator.finished):
            self.ports.broadcast(self.progress())
        self._told_current = (self.current, self.navigator.finished)
        if self.navigator.reached != self._told_reached and (message := self._last_reached()):
            self.ports.broadcast(message)

    def _sources(self) -> dict[int, Source]:
        version = version_message(
            _CAPABILITIES, (1, 18, 0) if self.setup.is_px4_main else (1, 15, 4)
        )
        return {
            mavlink.MAVLINK_MSG_ID_HEARTBEAT: lambda: self._heartbeat(
                mavlink.MAV_AUTOPILOT_PX4, 29, self.armed, is_critical=self.armed and self.failsafe
            ),
            mavlink.MAVLINK_MSG_ID_MISSION_CURRENT: self.progress,
            mavlink.MAVLINK_MSG_ID_MISSION_ITEM_REACHED: self._last_reached,
            mavlink.MAVLINK_MSG_ID_WIND_COV: self._wind,
            mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION: lambda: version,
        }

    def progress(self) -> Message:
        is_flying = self.armed and self.mode == Mode.MISSION
        if not self.storage.is_feasible:
            state = mavlink.MISSION_STATE_NO_MISSION
        elif self.navigator.finished:
            state = mavlink.MISSION_STATE_COMPLETE
        elif is_flying:
            state = mavlink.MISSION_STATE_ACTIVE
        elif self.navigator.reached is None:
            state = mavlink.MISSION_STATE_NOT_STARTED
        else:
            state = mavlink.MISSION_STATE_PAUSED
        shown = (state, 1 if is_flying else 2) if self.setup.is_px4_main else (0, 0)
        total = len(self.navigator.items) or 65535
        message = mavlink.MAVLink_mission_current_message(self.current, total, *shown)
        ids = self.storage.ids
        return with_ids(
            message, mission_id=ids[MISSION], fence_id=ids[FENCE], rally_points_id=ids[RALLY]
        )

    def _last_reached(self) -> Message | None:
        if self.navigator.reached != self._told_reached:
            self._told_reached, self._repeats = self.navigator.reached, 0
        if self.navigator.reached is None or self._repeats > _REACHED_REPEATS:
            return None
        self._repeats += 1
        return mavlink.MAVLink_mission_item_reached_message(self.navigator.reached)

    def _wind(self) -> Message | None:
        if not (self.setup.wind_estimate and self.in_air):
            return None
        wind, time_us = self.airframe.wind, self.telemetry.clock_ms * 1000
        return mavlink.MAVLink_wind_cov_message(time_us, wind.north, wind.east, *[0.0] * 6)

    def _handle(self, client: Client, message: Message, for_us: bool) -> None:
        if not for_us:
            return
        if not message.msgname.startswith("MISSION_"):
            self._commands.handle(client, message)
            return
        if client.link not in self._transfers:
            self._transfers[client.link] = Transfers(
                self, self.storage, client.link, self._transfers
            )
        transfers = self._transfers[client.link]
        if message.msgname != "MISSION_SET_CURRENT":
            transfers.handle(client, message)
        elif transfers.is_idle:
            self._commands.set_current(message.seq)

    def _timers_due_s(self) -> float:
        due_s = math.inf
        for transfers in self._transfers.values():
            due_s = min(due_s, transfers.due_s)
        return due_s

    def _run_timers(self) -> None:
        for transfers in self._transfers.values():
            if transfers.due_s <= self.now:
                transfers.run_timer()

    def _resume_mission(self) -> None:
        self.storage.check_mission()
        if not self.storage.is_feasible:
            return
        if self.navigator.finished and not self.in_air:
            self.navigator.rewind()
            self.navigator.reached = None
        self.navigator.replay_speed()
        self.navigator.fly()

    def _return_point(self) -> Vector:
        return returning.return_point(self)

    @property
    def _has_fence(self) -> bool:
        return self._geofence.is_set

    def _check_failsafes(self) -> None:
        self._failsafes.check()
