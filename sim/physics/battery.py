"""A battery, its gauge, and the power that a multicopter draws from it."""

from dataclasses import dataclass
from typing import NamedTuple

_CELLS = 4
_NOMINAL_V = 3.87 * _CELLS
# A lithium-polymer cell at rest, at every tenth of its charge. It does not sag under load.
_CELL_V = (3.5, 3.69, 3.73, 3.77, 3.8, 3.84, 3.87, 3.95, 4.02, 4.11, 4.2)
_LOAD_SHARES = {1: (1.0,), 2: (0.45, 0.55)}  # two packs never drain alike


@dataclass(frozen=True, slots=True)
class Battery:
    """One or two four-cell `packs`, which give `health` times the rated `capacity_wh`.

    The draw is `hover_w`, plus `drag_w` at 10 m/s of airspeed and growing with its cube, plus
    `climb_w` in a climb. Of two packs, the second is empty first, and that ends the flight.
    """

    capacity_wh: float = 2000.0
    health: float = 1.0
    hover_w: float = 195.0
    drag_w: float = 8.0
    climb_w: float = 50.0
    packs: int = 1

    @classmethod
    def lasting(cls, endurance_s: float, health: float = 1.0, packs: int = 1) -> "Battery":
        """A battery that is rated to last this long at 10 m/s."""
        return cls(cls().power_w(10.0) * endurance_s / 3600, health, packs=packs)

    @property
    def rated_mah(self) -> float:
        """Of each pack."""
        return self.capacity_wh / _NOMINAL_V * 1000 * max(_LOAD_SHARES[self.packs])

    def resting_v(self, percent: float) -> float:
        return _voltage_v(percent)

    def power_w(self, airspeed_m_s: float, climbing: bool = False) -> float:
        return self.hover_w + self.drag_w * (airspeed_m_s / 10) ** 3 + self.climb_w * climbing


class Reading(NamedTuple):
    """What the autopilot measures of one pack. The `used_` figures count from its boot."""

    voltage_v: float
    current_a: float
    used_mah: float
    used_wh: float
    percent: float


@dataclass(slots=True)
class Charge:
    """The state of the battery that is fitted.

    The gauge knows the battery's health. It does not know of `uncounted_wh`, which was used before
    it began to count, and it counts against a capacity of `assumed_mah` if that is set.
    """

    pack: Battery
    used_wh: float = 0.0
    used_mah: float = 0.0
    current_a: float = 0.0
    uncounted_wh: float = 0.0
    assumed_mah: float | None = None

    @property
    def remaining_percent(self) -> float:
        return max(0.0, 100 - self._percent_of(self.used_wh))

    @property
    def voltage_v(self) -> float:
        return _voltage_v(self.remaining_percent)

    def draw(self, power_w: float, duration_s: float) -> None:
        self.current_a = power_w / self.voltage_v
        self.used_wh += power_w * duration_s / 3600
        self.used_mah += self.current_a * duration_s / 3.6

    def drain_to(self, percent: float) -> None:
        self.used_wh = self.pack.capacity_wh * self.pack.health * (1 - percent / 100)

    def restart_count(self) -> None:
        """Take the battery for full, as a gauge that counts charge does after a boot."""
        self.uncounted_wh, self.used_mah = self.used_wh, 0.0

    def readings(self) -> list[Reading]:
        shares = _LOAD_SHARES[self.pack.packs]
        counted_wh = self.used_wh - self.uncounted_wh
        scale = self.pack.rated_mah / self.assumed_mah if self.assumed_mah else 1.0
        return [
            Reading(
                _voltage_v(100 - self._percent_of(self.used_wh) * share / shares[-1]),
                self.current_a * share,
                self.used_mah * share,
                counted_wh * share,
                max(0.0, 100 - scale * self._percent_of(counted_wh) * share / shares[-1]),
            )
            for share in shares
        ]

    def _percent_of(self, energy_wh: float) -> float:
        return 100 * energy_wh / (self.pack.capacity_wh * self.pack.health)


def _voltage_v(percent: float) -> float:
    tenths = max(0.0, min(10.0, percent / 10))
    at = min(9, int(tenths))
    return _CELLS * (_CELL_V[at] + (_CELL_V[at + 1] - _CELL_V[at]) * (tenths - at))
