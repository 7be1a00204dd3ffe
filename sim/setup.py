"""Everything that is chosen about a simulated vehicle before it is switched on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from sim.physics.battery import Battery

DEFAULT_HOME = (47.397742, 8.545594)
DEFAULT_ELEVATION_M = 488.0


@dataclass(frozen=True, slots=True)
class Setup:
    """`autopilot` is "ardupilot", "px4" or "px4-1.15". `parameters` have the firmware's names."""

    autopilot: str
    home: tuple[float, float] = DEFAULT_HOME
    elevation_m: float = DEFAULT_ELEVATION_M
    """Of the ground at home."""
    system_id: int = 1
    parameters: Mapping[str, float] = field(default_factory=dict)
    battery: Battery = field(default_factory=Battery)
    wind: tuple[float, float] = (0.0, 0.0)
    """The direction that it blows from, in degrees, and its speed."""
    wind_estimate: bool = True
    max_airspeed_m_s: float = 10.3
    """As in ArduCopter's SITL. A higher cruising speed raises it to match."""
    capacity: int | None = None
    """The most rows that fit, with ArduPilot's home row, if not the firmware's usual number."""
    forwarding: bool = True
    streams_at_boot: bool = False
    """Whether ArduPilot sends telemetry without being asked. PX4 always does."""
    ftp: bool = True
    restart_on_any_write: bool = True
    """ArduPilot as measured. If False, as its source intends: only for the next three waypoints."""
    lost_upload_chance: float = 0.25
    """For a PX4 upload that ends while the vehicle steps between items."""
    patience: float = 1.0
    """Stretches the time after which a transfer is given up, for clients on a slower clock."""
    terrain: Callable[[float, float], float] | None = None
    """The ground's elevation at a latitude and longitude. Without it, or at NaN, it is flat."""
    charge_percent: float = 100.0
    """Of the battery that it is switched on with. ArduPilot's gauge takes any for full."""

    @property
    def is_px4_main(self) -> bool:
        return self.autopilot == "px4"


def rows_for(autopilot: str, mission_items: int) -> int:
    """The `capacity` that holds this many items."""
    return mission_items + (autopilot == "ardupilot")
