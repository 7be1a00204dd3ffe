"""A battery, and the power that a multicopter draws from it."""

from dataclasses import dataclass

_FULL_V, _EMPTY_V = 16.8, 14.0
_NOMINAL_V = (_FULL_V + _EMPTY_V) / 2


@dataclass(frozen=True, slots=True)
class Battery:
    """A four-cell pack. It holds `health` times its rated `capacity_wh`, and its gauge is honest.

    The draw is `hover_w`, plus `drag_w` at 10 m/s of airspeed and growing with its cube, plus
    `climb_w` in a climb.
    """

    capacity_wh: float = 2000.0
    health: float = 1.0
    hover_w: float = 195.0
    drag_w: float = 8.0
    climb_w: float = 50.0

    @property
    def rated_mah(self) -> float:
        return self.capacity_wh / _NOMINAL_V * 1000

    def power_w(self, airspeed_m_s: float, climbing: bool = False) -> float:
        return self.hover_w + self.drag_w * (airspeed_m_s / 10) ** 3 + self.climb_w * climbing


@dataclass(slots=True)
class Charge:
    """The state of the pack that is fitted."""

    pack: Battery
    used_wh: float = 0.0
    used_mah: float = 0.0
    current_a: float = 0.0

    @property
    def remaining_percent(self) -> float:
        return max(0.0, 100 * (1 - self.used_wh / (self.pack.capacity_wh * self.pack.health)))

    @property
    def voltage_v(self) -> float:
        return _EMPTY_V + (_FULL_V - _EMPTY_V) * self.remaining_percent / 100

    def draw(self, power_w: float, duration_s: float) -> None:
        self.current_a = power_w / self.voltage_v
        self.used_wh += power_w * duration_s / 3600
        self.used_mah += self.current_a * duration_s / 3.6
