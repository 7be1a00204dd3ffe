"""One charge figure from a vehicle's battery reports."""

import math
from bisect import bisect_left

from mavlink_bridge.firmware import Firmware
from mavlink_bridge.protocol.framing import Message
from mavlink_bridge.tracking.telemetry import Telemetry

_UNKNOWN_MV = 65535
_USUAL_CELL_COUNTS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 24)
_FULLEST_CELL_V = 4.36
# A resting lithium-polymer cell is near enough linear from 3.70 V (15%) to 4.05 V (80%). Outside
# that it is nearly full or of another chemistry, and the gauge is believed.
_LOW_V, _LOW_PERCENT, _HIGH_V, _HIGH_PERCENT = 3.70, 15.0, 4.05, 80.0
# A voltage sensor that reads 4% low is worth about this many points.
_TOLERANCE_PERCENT = 25.0
# The same cell at 10%, 20% and so on. Below that its voltage says little about its charge.
_RESTING_V = (3.69, 3.73, 3.77, 3.80, 3.84, 3.87, 3.95, 4.02, 4.11, 4.20)


class BatteryReader:
    """SYS_STATUS has PX4's lowest pack and ArduPilot's first. BATTERY_STATUS has each pack."""

    def __init__(
        self, firmware: Firmware, telemetry: Telemetry, parameters: dict[str, float]
    ) -> None:
        self._firmware = firmware
        self._telemetry = telemetry
        self._parameters = parameters
        self._summary: float | None = None
        self._packs: dict[int, float | None] = {}

    def note_summary(self, status: Message) -> None:
        """Take in a SYS_STATUS."""
        self._summary, millivolts = _percent(status), status.voltage_battery
        if 0 < millivolts < _UNKNOWN_MV:
            self._telemetry.battery_v = millivolts / 1000
        self._update()

    def note_pack(self, status: Message) -> None:
        """Take in a BATTERY_STATUS."""
        self._packs[status.id] = _percent(status)
        volts = sum(mv for mv in status.voltages if mv != _UNKNOWN_MV) / 1000
        if status.id == 0 and volts and self._summary is None:
            self._telemetry.battery_v = volts
        self._update()

    def _update(self) -> None:
        telemetry = self._telemetry
        main = self._packs.get(0) if self._summary is None else self._summary
        if main is not None and self._firmware.gauge_counts_from_boot and not telemetry.armed:
            telemetry.battery_overread_percent = _overread_percent(main, telemetry.battery_v)
        others = map(self._packs.get, self._firmware.other_flight_packs(self._parameters))
        own = None if main is None else max(main - telemetry.battery_overread_percent, 0.0)
        telemetry.battery_percent = min((p for p in (own, *others) if p is not None), default=None)


def percent_at(threshold_v: float | None, telemetry: Telemetry) -> float | None:
    """The charge at which the pack, at rest, would fall to this voltage. Under load it is sooner.

    The count of cells is the one that best fits the pack's present voltage to its gauge.
    """
    pack_v, percent = telemetry.battery_v, telemetry.battery_percent
    if not (threshold_v and pack_v) or percent is None:
        return None
    expected_v = _RESTING_V[max(round(percent / 10) - 1, 0)]
    cell_v = threshold_v / min(_USUAL_CELL_COUNTS, key=lambda n: abs(pack_v / n - expected_v))
    if not 0 < (tenths := bisect_left(_RESTING_V, cell_v)) < len(_RESTING_V):
        return None
    low_v, high_v = _RESTING_V[tenths - 1 : tenths + 1]
    return float(math.ceil(10 * (tenths + (cell_v - low_v) / (high_v - low_v))))


def _percent(status: Message) -> float | None:
    return float(status.battery_remaining) if 0 <= status.battery_remaining <= 100 else None


def _overread_percent(gauge_percent: float, resting_v: float | None) -> float:
    """How far the gauge is above what the voltage shows, if that is beyond doubt."""
    volts = resting_v or 0.0
    cell_v = next((volts / n for n in _USUAL_CELL_COUNTS if volts / n <= _FULLEST_CELL_V), 0.0)
    if not _LOW_V <= cell_v <= _HIGH_V:
        return 0.0
    share = (cell_v - _LOW_V) / (_HIGH_V - _LOW_V)
    excess = gauge_percent - (_LOW_PERCENT + share * (_HIGH_PERCENT - _LOW_PERCENT))
    return float(round(excess)) if excess > _TOLERANCE_PERCENT else 0.0
