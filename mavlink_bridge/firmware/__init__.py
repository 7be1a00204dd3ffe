"""One profile a firmware. Other code asks the profile, and never which firmware it has."""

from mavlink_bridge.firmware.ardupilot import ArduPilotFirmware
from mavlink_bridge.firmware.profile import Firmware, FirmwareName
from mavlink_bridge.firmware.px4 import Px4Firmware

__all__ = ["FIRMWARES", "Firmware", "FirmwareName", "firmware"]

FIRMWARES: tuple[Firmware, ...] = (ArduPilotFirmware(), Px4Firmware())

_BY_NAME: dict[str, Firmware] = {profile.name: profile for profile in FIRMWARES}


def firmware(name: str | None) -> Firmware:
    """The profile with this name. A job that names no firmware is planned for ArduPilot."""
    return _BY_NAME[name] if name else FIRMWARES[0]
