"""A vehicle and its pilot. Each method returns once the vehicle has done what was asked."""

import math

from mavlink_bridge.protocol.framing import mavlink
from sim import Battery, Radio, Setup
from tests.scenarios.harness.clock import FAST, SLOW
from tests.scenarios.harness.firmware import FIRMWARES
from tests.scenarios.harness.station import Station

_FIX_INTERVAL_US = 200_000
_NO_KEY = bytes(32)
_RESET_BATTERY = 42651


class Drone:
    """`vehicle` has the ground station's port and `companion_port` the daemon's, by `radio`."""

    def __init__(self, clock, vehicle, companion_port):
        self.clock = clock
        self.station = Station()
        self.companion_port, self.radio = companion_port, Radio()
        self._vehicle = vehicle
        self._changed = {}
        clock.world.connect(vehicle, self.station)
        clock.wait("a heartbeat", lambda: self.station.heartbeat)
        self.firmware = FIRMWARES[self.station.heartbeat.autopilot]
        self._ask_for_telemetry()

    @property
    def track(self):
        return self.station.track

    @property
    def place(self):
        return self.track[-1].place if self.track else (0.0, 0.0)

    def do(self, task):
        self.clock.wait("the pilot's task", lambda: task.done)
        assert task.ok, f"the pilot's task failed: {task.result}"
        return task.result

    def set_parameters(self, values):
        for name, value in values.items():
            old = self._changed.get(name) or self.do(self.station.read_parameter(name))
            self._changed[name] = old
            raw = self.firmware.raw(value, old.param_type)
            self.do(self.station.write_parameter(name, raw, old.param_type))

    def set_range_and_height_fence(self, range_m, height_m):
        self.set_parameters(self.firmware.range_and_height_fence(range_m, height_m))

    def switch_range_and_height_fence_off(self):
        """By command where there is one, which like an RC switch changes no parameter."""
        if values := self.firmware.NO_RANGE_OR_HEIGHT_FENCE:
            self.set_parameters(dict(values))
        else:
            self.do(self.station.command(mavlink.MAV_CMD_DO_FENCE_ENABLE, 0))

    def store_fence(self, items):
        self.do(self.station.upload_fence(items))

    def switch_stored_fence(self, is_on):
        """Where the firmware has no switch, the pilot deletes the fence."""
        if values := self.firmware.stored_fence(is_on):
            self.set_parameters(values)
        else:
            self.do(self.station.clear(mavlink.MAV_MISSION_TYPE_FENCE))

    def set_battery_failsafe(self, percent):
        """Have it return by itself with this much left."""

        def read(name):
            return self.do(self.station.read_parameter(name)).param_value

        self.set_parameters(self.firmware.return_at(percent, read))

    def set_signing_key(self, key):
        def has_taken_it():
            self.station.send_key(key)
            return self.station.is_signed == any(key)

        self.clock.wait("the vehicle to take the signing key", has_taken_it)
        self.station.sign_with(key)
        self.clock.run(1)  # for the station's signing clock to catch up

    def upload(self, items):
        """ArduPilot denies it while the daemon is reading, so a pilot may have to try again."""
        self._insist("an upload", lambda: self.station.upload(items), SLOW)

    def download(self):
        return self._insist("a download", self.station.download, SLOW)

    def clear_mission(self):
        self.do(self.station.clear(mavlink.MAV_MISSION_TYPE_MISSION))

    def take_off(self, until_m=25):
        """Start the mission, and fly until this far from home."""
        self.hold()
        # Real firmware refuses to arm until its estimator has settled.
        self._insist("arming", self.station.start, FAST)
        self.clock.wait("the vehicle to arm", lambda: self.station.armed)
        self.fly_until("it is on its way", lambda: math.hypot(*self.place) >= until_m)

    def fly_until(self, what, condition):
        self.clock.wait(what, lambda: condition() or not self.station.armed, FAST)
        assert condition(), f"it landed before {what}"

    def pause(self):
        self.do(self.station.pause())

    def resume(self):
        self.do(self.station.resume())

    def hold(self):
        self._set_mode(self.firmware.HOLD)

    def fly_mission_from(self, index):
        self.do(self.station.set_current(index))
        self._set_mode(self.firmware.MISSION)

    def call_home(self):
        self._set_mode(self.firmware.RETURN)

    def reboot(self):
        boots = self.station.boots
        self.do(self.station.command(mavlink.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1))

        def has_booted():
            self._ask_for_telemetry()
            return self.station.boots > boots

        self.clock.wait("the reboot", has_booted, FAST)

    def _set_mode(self, numbers):
        self._insist(
            "a change of mode",
            lambda: self.station.command(mavlink.MAV_CMD_DO_SET_MODE, 1, *numbers),
            SLOW,
        )

    def _ask_for_telemetry(self):
        for kind in mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, mavlink.MAVLINK_MSG_ID_SYS_STATUS:
            request = (mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, kind, _FIX_INTERVAL_US)
            self._insist("telemetry", lambda r=request: self.station.command(*r), FAST)

    def _insist(self, what, begin, speedup):
        task = begin()

        def has_succeeded():
            nonlocal task
            if task.done and not task.ok:
                task = begin()
            return task.ok

        self.clock.wait(what, has_succeeded, speedup)
        return task.result


class SimulatedDrone(Drone):
    def __init__(self, clock, autopilot, system_id):
        vehicle = clock.world.add_vehicle(Setup(autopilot, system_id=system_id, patience=SLOW))
        super().__init__(clock, vehicle, vehicle)

    def fit_battery(self, endurance_s):
        self._vehicle.swap_battery(Battery(Battery().hover_w * endurance_s / 3600))
        if "BATT_CAPACITY" in self._vehicle.parameters:
            self.set_parameters({"BATT_CAPACITY": round(self._vehicle.battery.pack.rated_mah)})

    def put_back(self):
        """Nothing outlives the test."""


class SitlDrone(Drone):
    """`address` is one link, or the ground station's and the daemon's joined by a plus sign."""

    def __init__(self, clock, address):
        ports = [clock.real_time.open(url) for url in address.split("+")]
        super().__init__(clock, ports[0], ports[-1])
        clock.sitls.append(self.station)
        self._land()
        self.clear_mission()
        self.do(self.station.clear(mavlink.MAV_MISSION_TYPE_FENCE))
        self.do(self.station.clear(mavlink.MAV_MISSION_TYPE_RALLY))
        self.fit_battery(36_000)

    def fit_battery(self, endurance_s):
        self.set_parameters(self.firmware.sitl_battery(endurance_s))
        task = self.station.command(_RESET_BATTERY, 1, 100)  # PX4 has no need of it, and refuses
        self.clock.wait("the battery to be reset", lambda: task.done)

    def put_back(self):
        """Leave the SITL as the next scenario expects it."""
        self._land()
        if self.station.is_signed:
            self.set_signing_key(_NO_KEY)
        for name, old in reversed(self._changed.items()):
            self.do(self.station.write_parameter(name, old.param_value, old.param_type))

    def _land(self):
        if self.station.armed:
            self.call_home()
            self.clock.wait("the landing", lambda: not self.station.armed, FAST)
