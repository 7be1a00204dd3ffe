"""How a pilot asks each firmware for the same thing."""

import struct

from mavlink_bridge.protocol.framing import mavlink


class ArduPilot:
    SIMULATED_AS = "ardupilot"
    HOLD = (4,)  # GUIDED, since LOITER follows a SITL's closed throttle down
    MISSION = (3,)
    RETURN = (6,)
    NO_RANGE_OR_HEIGHT_FENCE = ()
    _SITL_HOVER_A = 28

    def raw(self, value, kind):
        return float(value)

    def range_and_height_fence(self, range_m, height_m):
        fence = {"FENCE_TYPE": 3, "FENCE_RADIUS": range_m, "FENCE_ALT_MAX": height_m}
        return fence | {"FENCE_ACTION": 1, "FENCE_ENABLE": 1}

    def stored_fence(self, is_on):
        return {"FENCE_TYPE": 4, "FENCE_ACTION": 1, "FENCE_ENABLE": int(is_on)}

    def return_at(self, percent, read):
        return {"BATT_LOW_MAH": round(read("BATT_CAPACITY") * percent / 100), "BATT_FS_LOW_ACT": 2}

    def sitl_battery(self, endurance_s):
        return {"BATT_CAPACITY": round(self._SITL_HOVER_A * endurance_s / 3.6)}


class Px4:
    SIMULATED_AS = "px4"
    HOLD = (4, 3)
    MISSION = (4, 4)
    RETURN = (4, 5)
    NO_RANGE_OR_HEIGHT_FENCE = (("GF_MAX_HOR_DIST", 0), ("GF_MAX_VER_DIST", 0))

    def raw(self, value, kind):
        """An integer is copied bit for bit into the message's float."""
        is_real = kind == mavlink.MAV_PARAM_TYPE_REAL32
        return float(value) if is_real else struct.unpack("<f", struct.pack("<i", value))[0]

    def range_and_height_fence(self, range_m, height_m):
        return {"GF_MAX_HOR_DIST": range_m, "GF_MAX_VER_DIST": height_m, "GF_ACTION": 3}

    def stored_fence(self, is_on):
        """None for off: whatever GF_ACTION says, PX4 flies no mission outside a stored fence."""
        return {"GF_ACTION": 3} if is_on else None

    def return_at(self, percent, read):
        levels = {"BAT_LOW_THR": (percent + 5) / 100, "BAT_CRIT_THR": percent / 100}
        return levels | {"COM_LOW_BAT_ACT": 3}

    def sitl_battery(self, endurance_s):
        return {"SIM_BAT_DRAIN": endurance_s, "SIM_BAT_MIN_PCT": 0}


FIRMWARES = {mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: ArduPilot(), mavlink.MAV_AUTOPILOT_PX4: Px4()}
