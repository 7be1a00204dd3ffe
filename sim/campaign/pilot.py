"""A drone's pilot, who does one thing at a time through a ground station."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from random import Random

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.protocol.framing import mavlink
from sim.campaign.record import DroneLog, FenceChange, PilotUpload, Record, StopRequest, waypoints
from sim.campaign.scenario import DROP_ALT_M, Fence, Spot, Stop, lat_lon, spot_of
from sim.ground_station import ADDRESS, Task
from sim.radio import Radio
from sim.setup import DEFAULT_ELEVATION_M
from sim.truth import Mode
from sim.world import World

Action = Iterator[Task | float]
"""Yields each task of the ground station's to wait for, or a number of seconds."""

_RELEASE = MissionItem(mavlink.MAV_CMD_DO_GRIPPER, Frame.NONE, (1, 0, 0, 0))
_POLL_S = 0.05
_DELAY_S = 0.00317  # unlike the daemon's, so that their frames never arrive at one instant


class Pilot:
    def __init__(self, world: World, record: Record, log: DroneLog, random: Random) -> None:
        self._world, self._record, self._log, self._random = world, record, log, random
        self._vehicle = log.vehicle
        self._radio = Radio(delay_s=_DELAY_S)
        self._station = world.add_pilot(log.vehicle, self._radio)
        self._actions: deque[Action] = deque()
        self.acted_at = -math.inf

    @property
    def busy(self) -> bool:
        return bool(self._actions)

    def do(self, action: Action) -> None:
        self._actions.append(action)
        if len(self._actions) == 1:
            self._go_on()

    def launch(self) -> Action:
        yield self._station.start()

    def disarm(self) -> Action:
        """For a vehicle that was armed, and then would not start its mission."""
        yield self._station.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 0)

    def draw(self, spots: Sequence[Spot]) -> Action:
        """Upload a mission, again and again until it is taken."""
        since_s, here = self._world.now, spot_of(self._vehicle.position)
        given = {stop.spot: stop for stop in self._record.scenario.stops}
        stops = [given.get(spot) or Stop(spot) for spot in spots]
        known = {request.spot for request in self._record.requests}
        self._record.requests += [
            StopRequest(None, s.spot, since_s, drops=s.drops) for s in stops if s.spot not in known
        ]
        while True:
            yield (task := self._station.upload(mission_through(here, stops)))
            if task.ok and (taken_s := self._changed_s(since_s)) < math.inf:
                self._log.pilot_uploads.append(PilotUpload(since_s, taken_s, tuple(spots)))
                return
            yield 0.5

    def redraw(self, new_spot: Callable[[], Spot]) -> Action:
        """Replace the mission in the air, keeping some of its stops, and fly it from the top."""
        if not self._log.is_on_a_leg:
            return
        wanted = {request.spot for request in self._record.requests if request.until_s == math.inf}
        ahead = [spot for spot in waypoints(self._vehicle.route_ahead())[1:] if spot in wanted]
        spots = [*self._random.sample(ahead, min(len(ahead), 2)), new_spot()]
        holds = self._random.random() < 0.5
        if holds:
            yield self._station.set_mode(Mode.HOLD)
        yield from self.draw(spots)
        yield from self._set_current(1)
        if holds:
            yield self._station.set_mode(Mode.MISSION)

    def clear(self) -> Action:
        """ArduPilot keeps a mission that it is flying, so the pilot first holds."""
        if self._vehicle.flying_mission:
            yield self._station.set_mode(Mode.HOLD)
        since_s = self._world.now
        yield (task := self._station.clear_mission())
        if task.ok and (taken_s := self._changed_s(since_s)) < math.inf:
            self._log.pilot_uploads.append(PilotUpload(since_s, taken_s, ()))

    def set_fence(self, fence: Fence) -> Action:
        since_s, shapes = self._world.now, _fence_items(fence)
        if self._vehicle.setup.autopilot == "ardupilot":
            kinds = bool(fence.height_m) + 2 * bool(fence.range_m) + 4 * bool(shapes)
            parameters = {
                "FENCE_ENABLE": 0,
                "FENCE_RADIUS": fence.range_m or 300.0,
                "FENCE_ALT_MAX": fence.height_m or 100.0,
                "FENCE_TYPE": kinds,
            }
            steps = [*parameters.items(), ("FENCE_ENABLE", int(fence.on))]
        else:
            shapes *= fence.on
            limits_m = {"GF_MAX_HOR_DIST": fence.range_m, "GF_MAX_VER_DIST": fence.height_m}
            steps = [(name, float(limit_m * fence.on)) for name, limit_m in limits_m.items()]
        while shapes or self._vehicle.fence:
            yield (task := self._station.upload_fence(shapes))
            if task.ok:
                break
            yield 0.5
        for name, value in steps:
            yield self._station.set_parameter(name, value)
        self._log.fences.append(FenceChange(since_s, self._world.now, fence))

    def jump(self) -> Action:
        """Skip a waypoint, or go back to the last one."""
        vehicle = self._vehicle
        index = vehicle.current + self._random.choice((1, 1, -1))
        if self._log.is_on_a_leg and waypoints(vehicle.mission[index : index + 1]):
            yield from self._set_current(index)

    def pause(self, for_s: float) -> Action:
        if self._log.is_on_a_leg:
            yield self._station.pause()
            yield for_s
            if self._vehicle.paused:
                yield self._station.resume()

    def take_over(self, mode: Mode, for_s: float | None = None) -> Action:
        """Change mode, and after `for_s` hand back to the mission."""
        if self._vehicle.armed and self._vehicle.mode not in (Mode.RETURN, Mode.LAND):
            yield self._station.set_mode(mode)
            if for_s is not None:
                yield for_s
                if self._vehicle.armed and self._vehicle.mode is mode:
                    yield self._station.set_mode(Mode.MISSION)

    def _changed_s(self, since_s: float) -> float:
        """When the pilot last changed the stored mission, or infinity if not since that time."""
        changes = (c for c in self._vehicle.truth.changes if c.author == ADDRESS)
        return max((c.time_s for c in changes if c.time_s >= since_s), default=math.inf)

    def _set_current(self, index: int) -> Action:
        self._log.jumps_s.append(self._world.now)
        self._record.notes.append((self._world.now, f"the pilot sets item {index}"))
        yield self._station.set_current(index)

    def _go_on(self, awaited: Task | None = None) -> None:
        world = self._world
        self.acted_at = world.now
        self._radio.restore()
        world.wake(self._station)
        while self._actions:
            if awaited and not awaited.done:
                return world.at(world.now + _POLL_S, lambda: self._go_on(awaited))  # noqa: B023
            step = next(self._actions[0], None)
            if step is None:
                self._actions.popleft()
            elif isinstance(step, Task):
                awaited = step
            else:
                return world.at(world.now + step, self._go_on)
        self._radio.cut()  # an idle ground station is not worth simulating
        return world.let_sleep(self._station)


def mission_through(start: Spot, stops: Sequence[Stop]) -> list[MissionItem]:
    items = [_item(Command.TAKEOFF, Stop(start))]
    for stop in stops:
        items.append(above := _item(Command.WAYPOINT, stop))
        if stop.drops:
            items += [_item(Command.WAYPOINT, stop._replace(alt_m=DROP_ALT_M)), _RELEASE, above]
    return [*items, MissionItem(Command.RETURN_TO_LAUNCH)]


def _item(command: Command, stop: Stop) -> MissionItem:
    lat, lon = lat_lon(stop.spot)
    alt = stop.alt_m + DEFAULT_ELEVATION_M * (stop.frame == Frame.SEA_LEVEL)
    return MissionItem(command, stop.frame, lat=lat, lon=lon, alt=alt)


def _fence_items(fence: Fence) -> list[MissionItem]:
    def item(command: Command, size: float, spot: Spot) -> MissionItem:
        return MissionItem(command, Frame.SEA_LEVEL, (size, 0, 0, 0), *lat_lon(spot))

    items = [item(Command.FENCE_POLYGON_IN, len(fence.keep_in), spot) for spot in fence.keep_in]
    if fence.keep_out:
        north, east, radius_m = fence.keep_out
        items.append(item(Command.FENCE_CIRCLE_OUT, radius_m, (north, east)))
    return items
