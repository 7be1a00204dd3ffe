"""ArduPilot's mission storage. Rows are numbered as on the wire: row 0 is home."""

from collections.abc import Iterator
from contextlib import contextmanager

from mavlink_bridge.items import Command, Frame, MissionItem
from sim.ardupilot.items import stored_form
from sim.ardupilot.navigator import ArduPilotNavigator
from sim.autopilot.vehicle import SimVehicle
from sim.autopilot.wire import Ack, RefusedItemError, shift_jump
from sim.truth import Address, Mode

_CAPACITY = 650


class Storage:
    """Every write is live at once."""

    def __init__(self, vehicle: SimVehicle, navigator: ArduPilotNavigator) -> None:
        self.capacity = vehicle.setup.capacity or _CAPACITY
        self.count = 0
        self._vehicle, self._navigator = vehicle, navigator
        self._items = navigator.items

    def read(self, row: int) -> MissionItem:
        if row > 0:
            return shift_jump(self._items[row - 1], 1)
        airframe = self._vehicle.airframe
        lat, lon = airframe.map.lat_lon(airframe.home)
        return MissionItem(
            Command.WAYPOINT,
            Frame.SEA_LEVEL,
            lat=lat,
            lon=lon,
            alt=airframe.elevation_m + airframe.home.up,
        )

    @contextmanager
    def writing(self, author: Address) -> Iterator[None]:
        """The writes in this block reach the navigator together."""
        vehicle, navigator = self._vehicle, self._navigator
        watched = navigator.watched()
        with vehicle.changing_mission(author):
            yield
            if vehicle.setup.restart_on_any_write or navigator.watched() != watched:
                navigator.restart_leg()

    def checked(self, row: int, item: MissionItem, jump_limit: int) -> MissionItem:
        """The form in which `put` takes an item. Raises RefusedItemError."""
        stored = stored_form(item)
        if item.command == Command.JUMP and not 0 < item.params[0] < jump_limit:
            raise RefusedItemError(Ack.ERROR)
        if row > self.count or row >= self.capacity:
            raise RefusedItemError(Ack.ERROR)
        return shift_jump(stored, -1)

    def put(self, row: int, item: MissionItem) -> None:
        if row > 0:
            self._items[row - 1 : row] = [item]
        self.count = max(self.count, row + 1)

    def truncate(self, count: int) -> None:
        self.count = min(self.count, count)
        del self._items[max(0, count - 1) :]

    @property
    def can_clear(self) -> bool:
        vehicle = self._vehicle
        return not (vehicle.armed and vehicle.mode == Mode.MISSION) or vehicle.navigator.finished

    def clear(self) -> None:
        self.truncate(0)
        self._navigator.rewind()
