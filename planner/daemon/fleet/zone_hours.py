"""Which of the zones that have hours count now."""

from collections.abc import Iterable
from datetime import UTC, datetime

from msgspec.structs import replace

from planner.mission.conditions import Zone

# A board with no battery for its clock wakes in 1970, or at its image's build date.
_EARLIEST_UNIX_S = datetime(2025, 1, 1, tzinfo=UTC).timestamp()
_LATEST_UNIX_S = datetime(2200, 1, 1, tzinfo=UTC).timestamp()


class ZoneHours:
    """A zone counts if it does by this computer's clock or by a vehicle's, or if neither is known.

    Once it counts it does so until it ends, so that the route does not come and go with estimates.
    """

    def __init__(self) -> None:
        self.begins_at: datetime | None = None
        self._begun: set[Zone] = set()

    def sort(
        self, zones: Iterable[Zone], clocks_unix_s: Iterable[float], flight_s: float
    ) -> tuple[tuple[Zone, ...], tuple[Zone, ...]]:
        """The zones that count during a flight of this length, and those that start later.

        Where the time is known, the first have lost their hours, so that every plan counts them.
        """
        known_s = [each for each in clocks_unix_s if _EARLIEST_UNIX_S < each < _LATEST_UNIX_S]
        if not known_s:
            self.begins_at = None
            return tuple(zones), ()
        earliest, latest = (datetime.fromtimestamp(pick(known_s), UTC) for pick in (min, max))
        live = [zone for zone in zones if zone.ends is None or zone.ends > earliest]
        self.begins_at = latest
        self._begun = {
            zone
            for zone in live
            if zone.starts is None
            or zone in self._begun
            or replace(zone, ends=None).counts(latest, flight_s)
        }
        begun = (zone for zone in live if zone in self._begun)
        return (
            tuple(replace(z, starts=None, ends=None) if z.starts or z.ends else z for z in begun),
            tuple(zone for zone in live if zone not in self._begun),
        )
