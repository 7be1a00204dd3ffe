"""The alerts that hold now. Each is announced once, and `status` shows it until it ends."""

from collections.abc import Callable
from typing import NamedTuple

from planner.api.replies import AlertStatus


class _Standing(NamedTuple):
    message: str
    about: object
    hazard: bool
    since: float


class StandingAlerts:
    """There is at most one alert of a kind for each vehicle, and one for the daemon as a whole."""

    def __init__(self, announce: Callable[[str], None], clock: Callable[[], float]) -> None:
        self._announce, self._clock = announce, clock
        self._standing: dict[tuple[str, int | None], _Standing] = {}

    def update(
        self,
        kind: str,
        message: str | None,
        system_id: int | None = None,
        *,
        about: object = None,
        hazard: bool = False,
        quiet: bool = False,
    ) -> bool:
        """Raise or reword an alert, or end it if there is no message. Return whether it is new.

        A message whose figures change names what it is `about`, so that it is announced only once.
        A `quiet` alert is not announced, as another event has said the same.
        """
        old = self._standing.get((kind, system_id))
        if message is None:
            self._standing.pop((kind, system_id), None)
            return False
        about = message if about is None else about
        is_new = old is None or old.about != about
        since = old.since if old and not is_new else self._clock()
        self._standing[kind, system_id] = _Standing(message, about, hazard, since)
        if is_new and not quiet:
            self._announce(message)
        return is_new

    def message(self, kind: str, system_id: int | None = None) -> str | None:
        """The alert of this kind that stands, if one does."""
        alert = self._standing.get((kind, system_id))
        return alert.message if alert else None

    def statuses(self) -> tuple[AlertStatus, ...]:
        """Hazards first, and then the oldest first."""
        alerts = (
            AlertStatus(alert.message, kind, system_id, alert.hazard, self._clock() - alert.since)
            for (kind, system_id), alert in self._standing.items()
        )
        return tuple(sorted(alerts, key=lambda alert: (not alert.hazard, -alert.age_s)))
