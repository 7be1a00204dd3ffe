"""The aircraft's profile: how it moves, what it draws and what it carries."""

from msgspec import Struct


class Aircraft(Struct, frozen=True, forbid_unknown_fields=True):
    """The `[aircraft]` table of the configuration. The default is a 10 m/s quadcopter."""

    speed_m_s: float = 10.0
    battery_wh: float | None = None
    endurance_min: float | None = None
    reserve_percent: float = 20.0
