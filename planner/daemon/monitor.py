"""Keeps the job true to the vehicles: what they hold, where they are, and who is flying them."""

from msgspec.structs import replace

from mavlink_bridge import events
from mavlink_bridge.items import MissionItem
from mavlink_bridge.vehicle import Vehicle
from planner.api.events import JobChanged, StopChanged, VehicleChanged
from planner.config import Config
from planner.costs.geometry.zones import validate_zone
from planner.daemon.fleet import visits
from planner.daemon.fleet.adoption import adopt, has_left, is_half_sent, recognise, unowned_chart
from planner.daemon.fleet.availability import Fleet
from planner.daemon.fleet.conditions import Sky
from planner.daemon.fleet.drone import Member, Role
from planner.daemon.job.state import Ledger
from planner.daemon.replan.replanner import Replanner
from planner.daemon.replan.trigger import Want
from planner.daemon.requests.stops import Context, too_far
from planner.errors import InputError
from planner.mission.fence import zones_from_items


class Lookout:
    def __init__(
        self, config: Config, ledger: Ledger, fleet: Fleet, sky: Sky, replanner: Replanner
    ) -> None:
        self._config, self._ledger, self._fleet, self._sky = config, ledger, fleet, sky
        self._replanner = replanner
        self._unread: set[int] = set()
        self._seen: dict[int, tuple[object, ...]] = {}

    def found(self, vehicle: Vehicle) -> None:
        ledger, system_id = self._ledger, vehicle.system_id
        self._fleet.enrol(system_id, ledger.now).vehicle = vehicle
        job, managed = ledger.job, self._fleet.members
        charts = {i: chart for i, chart in job.charts.items() if i in managed}
        intents = {i: chart for i, chart in job.intents.items() if i in managed}
        ledger.record(replace(job, charts=charts, intents=intents))
        self._tell(system_id, f"was found, running {vehicle.autopilot.name}")

    def handle(self, event: events.Event) -> None:
        system_id, uploads = event.system_id, self._replanner.uploads
        match event:
            case events.MissionRead():
                self._fleet.members[system_id].in_step = False
                self._unread.add(system_id)
            case events.FenceRead():
                self._take_fence(self._fleet.members[system_id], event.items)
            case events.WriteCommitted():
                uploads.note_commit(self._fleet.members[system_id])
            case events.WriteFinished():
                uploads.finish(self._fleet.members[system_id], event)
            case events.VehicleRebooted():
                self._tell(system_id, "has rebooted")
            case events.VehicleIgnored():
                self._ledger.alert(f"vehicle {system_id} is ignored: {event.reason}")
            case events.SystemIdClash():
                self._ledger.alert(
                    f"two vehicles use system id {system_id}, so neither is written to; "
                    "give each its own"
                )

    def scan(self) -> None:
        """Take in the latest telemetry, and ask for a plan if it calls for one."""
        heard, changes = self._fleet.heard, []
        news = [member for member in heard if self._has_news(member)]
        for member in news:
            if (change := self._scan_member(member)) is not None:
                changes.append(change)
        lineup = self._fleet.line_up(self._ledger.job, self._ledger.now)
        if changes or lineup != self._replanner.lineup:
            self._replanner.lineup = lineup
            self._replanner.start_afresh("; ".join(changes) or "the drones on hand have changed")
        if self._sky.refresh_zones(self._ledger.job, heard):
            self._want("the zones were changed", pressing=self._zones_cut_a_flight())
        if news and self._sky.refresh_wind(heard) and self._ledger.job.wind is None:
            self._want("the wind has changed")

    def _has_news(self, member: Member) -> bool:
        """Most messages belong to a transfer or to another drone, and need no look at this one."""
        vehicle, telemetry = member.heard, member.telemetry
        stamps = (telemetry.position_at, telemetry.mode_at, telemetry.current_at, vehicle.busy)
        seen = (*stamps, vehicle.unreachable(), member.in_step, member.system_id in self._unread)
        last, self._seen[member.system_id] = self._seen.get(member.system_id), seen
        return seen != last

    def _scan_member(self, member: Member) -> str | None:
        """Return a change that makes the plans for this member void."""
        system_id, ledger, change = member.system_id, self._ledger, None
        if member.refresh():
            self._skip_far_stops()
            self._want(f"vehicle {system_id} reported its home or its settings")
        if member.in_step and self._is_astray(member):
            member.in_step = False
            self._unread.add(system_id)
        if system_id in self._unread and self._can_reconcile(member):
            self._unread.remove(system_id)
            change = self._reconcile(member)
        self._replanner.uploads.look_back(member)
        trusted_below = self._replanner.uploads.trusted_below(system_id)
        if member.in_step and visits.follow(member, ledger, trusted_below):
            self._want(f"vehicle {system_id} missed a stop")
        role = member.find_role(ledger.job.charts.get(system_id))
        if role is not member.role:
            member.set_role(role, ledger.now)
            if role is not Role.UNKNOWN:
                self._tell(system_id, f"is {role}")
            return change or f"vehicle {system_id} is {role}"
        if role is Role.GROUNDED and self._replanner.outlook.battery_changed(member):
            self._want(f"the battery of vehicle {system_id} has changed")
        return change

    def _is_astray(self, member: Member) -> bool:
        """Whether the pilot has set the current item to a route in an idle bank."""
        telemetry, chart = member.telemetry, self._ledger.job.charts[member.system_id]
        flying = telemetry.in_air and telemetry.flying_mission and not member.heard.busy
        return flying and has_left(chart, telemetry.current)

    @staticmethod
    def _can_reconcile(member: Member) -> bool:
        vehicle = member.heard
        index_known = vehicle.telemetry.current is not None or not vehicle.telemetry.armed
        is_known = vehicle.held is not None and index_known and member.home is not None
        return is_known and not vehicle.busy  # without a home, a return would lead nowhere

    def _reconcile(self, member: Member) -> str:
        """Find out whose list the vehicle holds: the one we meant to send, the old one, or new."""
        system_id, ledger, telemetry = member.system_id, self._ledger, member.telemetry
        job, held = ledger.job, member.heard.held or ()
        flying_to = telemetry.current if telemetry.in_air else None
        known = job.charts.get(system_id)
        member.in_step = True
        if chart := recognise(held, flying_to, job.intents.get(system_id), known):
            member.progress.restart(chart.first)
            ledger.record(job.with_chart(system_id, chart).with_intent(system_id, None))
            return f"vehicle {system_id} holds the mission that we know"
        member.progress.restart(flying_to or 0)
        # What was there before we ever met the vehicle is older than a job that waits for it, and
        # an empty list is nothing to adopt in place of one.
        awaited = job.outline_revision > job.uploaded_revision and job.loaded
        torn = flying_to is None and is_half_sent(held, job.intents.get(system_id), known)
        is_spare = (awaited or not held) if known is None else (awaited and not held)
        if torn or is_spare:
            job = job.with_chart(system_id, unowned_chart(held, flying_to))
            ledger.record(job.with_intent(system_id, None))
            return f"vehicle {system_id} is ready for the job"
        return self._adopt(member, held, flying_to)

    def _adopt(self, member: Member, held: tuple[MissionItem, ...], flying_to: int | None) -> str:
        job = adopt(
            self._ledger.job,
            member.system_id,
            held,
            flying_to,
            member.home,
            in_fleet=len(self._fleet.members) > 1,
            keep_order=not self._config.job.reorder_adopted,
        )
        self._ledger.record(job)
        message = f"the mission on vehicle {member.system_id} was adopted"
        self._ledger.publish(JobChanged(message=message, revision=job.revision))
        return message

    def _take_fence(self, member: Member, items: tuple[MissionItem, ...]) -> None:
        try:
            zones = zones_from_items(items)
            for zone in zones:
                validate_zone(zone)
        except InputError as error:
            self._ledger.alert(f"routes ignore the fence of vehicle {member.system_id}: {error}")
            zones = ()
        member.fence = zones

    def _zones_cut_a_flight(self) -> bool:
        for member in self._fleet.heard:
            if member.role is Role.FLYING and member.position:
                chart = self._ledger.job.charts[member.system_id]
                path = chart.path(member.telemetry.current or 0, member.home)
                if self._sky.cuts([member.position, *path]):
                    return True
        return False

    def _skip_far_stops(self) -> None:
        """Stops that came before any home was known could not be checked against the range."""
        job = self._ledger.job
        context = Context(self._config.job, self._fleet.homes, self._ledger.now)
        held = {step_id for chart in job.charts.values() for step_id in chart.ids()}
        for stop in job.open_stops():
            if stop.id not in held and (reason := too_far(stop, context)):
                job = job.with_skipped([stop.id], reason)
                message = f"{stop.id!r} is skipped: {reason}"
                self._ledger.publish(StopChanged(message=message, id=stop.id, state="skipped"))
        if job is not self._ledger.job:
            self._ledger.record(job)

    def _want(self, reason: str, pressing: bool = False) -> None:
        self._replanner.want(Want(self._ledger.now, [reason], pressing))

    def _tell(self, system_id: int, what: str) -> None:
        message = f"vehicle {system_id} {what}"
        self._ledger.publish(VehicleChanged(message=message, system_id=system_id))
