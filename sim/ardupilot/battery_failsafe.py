"""ArduCopter's low and critical battery failsafes (after AP_BattMonitor)."""

from collections.abc import Iterator

from mavlink_bridge.protocol.framing import mavlink
from sim.autopilot.vehicle import SimVehicle
from sim.physics.battery import Battery, Reading
from sim.truth import Mode

_PREFIXES = ("BATT", "BATT2")
_LEVELS = {"LOW": "low", "CRT": "critical"}
_DEFAULTS = {"LOW_VOLT": 10.5, "LOW_MAH": 0.0, "LOW_TIMER": 10, "FS_LOW_ACT": 0}
_DEFAULTS |= {"CRT_VOLT": 0.0, "CRT_MAH": 0.0, "FS_CRT_ACT": 0, "MONITOR": 4}
_LANDING_ACTIONS = (1, 5, 7)  # land, terminate, and brake and land; the others return


def battery_parameters(battery: Battery) -> dict[str, float]:
    each = _DEFAULTS | {"CAPACITY": round(battery.rated_mah)}
    prefixes = _PREFIXES[: battery.packs]
    named = {f"{prefix}_{name}": value for prefix in prefixes for name, value in each.items()}
    return {"BATT2_MONITOR": 0} | named


class BatteryFailsafe:
    """Each level of each pack acts once. It stays `tripped` until a reboot or a new battery, and
    the heartbeat then says CRITICAL even if the action is only to warn.
    """

    def __init__(self, vehicle: SimVehicle) -> None:
        self.tripped: set[tuple[str, str]] = set()
        self._vehicle, self._parameters = vehicle, vehicle.parameters
        self._low_since_s: dict[tuple[str, str], float] = {}

    @property
    def forbids_arming(self) -> bool:
        return bool(self.tripped) or any(
            self._lacks_charge(prefix, level, pack) or self._lacks_voltage(prefix, level, pack)
            for prefix, level, pack in self._levels()
        )

    def check(self) -> None:
        now = self._vehicle.now
        for prefix, level, pack in self._levels():
            key = (prefix, level)
            if not self._lacks_voltage(prefix, level, pack):
                self._low_since_s.pop(key, None)
                has_sagged = False
            else:
                low_s = now - self._low_since_s.setdefault(key, now)
                has_sagged = 0 < self._parameters[f"{prefix}_LOW_TIMER"] < low_s
            if key not in self.tripped and (has_sagged or self._lacks_charge(prefix, level, pack)):
                self._trip(prefix, level, pack)

    def _levels(self) -> Iterator[tuple[str, str, Reading]]:
        for prefix, pack in zip(_PREFIXES, self._vehicle.battery.readings(), strict=False):
            for level in _LEVELS:
                yield prefix, level, pack

    def _lacks_charge(self, prefix: str, level: str, pack: Reading) -> bool:
        left_mah = self._parameters[f"{prefix}_CAPACITY"] * pack.percent / 100
        return left_mah < self._parameters[f"{prefix}_{level}_MAH"]

    def _lacks_voltage(self, prefix: str, level: str, pack: Reading) -> bool:
        return pack.voltage_v < self._parameters[f"{prefix}_{level}_VOLT"]

    def _trip(self, prefix: str, level: str, pack: Reading) -> None:
        vehicle, action = self._vehicle, self._parameters[f"{prefix}_FS_{level}_ACT"]
        self.tripped.add((prefix, level))
        vehicle.say(
            f"Battery {_PREFIXES.index(prefix) + 1} is {_LEVELS[level]} {pack.voltage_v:.2f}V "
            f"used {pack.used_mah:.0f} mAh",
            mavlink.MAV_SEVERITY_WARNING,
        )
        vehicle.say("Battery Failsafe", mavlink.MAV_SEVERITY_WARNING)
        if not vehicle.in_air:
            vehicle.disarm()
        elif action:
            lands = action in _LANDING_ACTIONS
            vehicle.trigger_failsafe(Mode.LAND if lands else Mode.RETURN, "battery")
