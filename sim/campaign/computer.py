"""The companion computer of a campaign flight: its configuration, and a disk that can be filled."""

from typing import Any

from mavlink_bridge.vehicle import Vehicle
from planner.config import DAEMON_BUDGET_S, Config
from planner.daemon.job.store import Store, StoreError
from planner.validation import validate
from sim.campaign.scenario import Scenario
from sim.onboard import Onboard

_TERRAIN_REACH_M = 2000.0


class FillableStore(Store):
    """The real store in memory, which refuses every write while it `is_full`."""

    is_full = False

    def save(self, *what: Any, **more: Any) -> None:
        if self.is_full:
            raise StoreError("cannot write to the store: database or disk is full")
        super().save(*what, **more)


class Computer:
    """What outlives a daemon that is killed."""

    def __init__(self, scenario: Scenario, vehicle_class: type[Vehicle]) -> None:
        settings = {"search": {"budget_s": DAEMON_BUDGET_S}, "daemon": {"advise": scenario.advise}}
        self.store = FillableStore()
        self._config = validate(settings | scenario.settings, Config)
        self._vehicle_class = vehicle_class
        self._terrain = scenario.hills.terrain(_TERRAIN_REACH_M) if scenario.hills else None

    def start_daemon(self, now: float) -> Onboard:
        return Onboard(
            self._config, now, self.store, self._terrain, vehicle_class=self._vehicle_class
        )
