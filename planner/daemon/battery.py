"""How much battery a vehicle has left, and how fast it is really going down."""

from collections import deque

from mavlink_bridge.telemetry import Telemetry

_WINDOW_STEPS = 15  # whole percents over which the draw is measured
_LEAST_STEPS = 2
_LOWEST_FACTOR = 0.7  # a draw far below the profile's is more likely a faulty sensor


class Gauge:
    """Measures the draw as the fall of the reported percentage.

    That covers a hungry aircraft and a weak battery alike. The percentage comes in whole steps, so
    the time is taken between steps. With no reports, the charge is reckoned from the time flown.
    """

    def __init__(self) -> None:
        self.charge = 1.0
        self.predicted_per_s = 0.0  # the share that the profile expects the plan to use each second
        self._steps: deque[tuple[float, float]] = deque(maxlen=_WINDOW_STEPS + 1)
        self._percent: float | None = None
        self._clock_s = 0.0

    @property
    def draw_factor(self) -> float:
        """The measured draw over the predicted one."""
        if len(self._steps) <= _LEAST_STEPS or self.predicted_per_s <= 0:
            return 1.0
        (first_s, first), (last_s, last) = self._steps[0], self._steps[-1]
        if last_s <= first_s:
            return 1.0
        measured_per_s = (first - last) / 100 / (last_s - first_s)
        return max(_LOWEST_FACTOR, measured_per_s / self.predicted_per_s)

    def update(self, telemetry: Telemetry) -> None:
        clock_s, percent = telemetry.clock_s or 0.0, telemetry.battery_percent
        elapsed_s, self._clock_s = clock_s - self._clock_s, clock_s
        if not telemetry.in_air:
            self._steps.clear()
        if percent is None:
            flown = self.predicted_per_s * max(elapsed_s, 0.0)
            self.charge = max(self.charge - flown, 0.0) if telemetry.armed else 1.0
            return
        lowest = self._steps[-1][1] if self._steps else self._percent
        if telemetry.in_air and lowest is not None and percent < lowest:
            self._steps.append((clock_s, percent))
        self._percent = percent
        self.charge = min(percent / 100, 1.0)
