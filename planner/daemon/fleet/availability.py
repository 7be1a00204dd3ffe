"""Which drones take part in the next plan, and which stops are not to be shared out."""

from typing import NamedTuple

from planner.config import Config
from planner.daemon.fleet.drone import Member, Role
from planner.daemon.job.model import Job
from planner.mission.model import Home


class Lineup(NamedTuple):
    """System ids: `planned` drones get routes, and `waited_for` ones keep the stops they hold.

    A `benched` drone stays on the ground while others fly, so its stops are taken off it. Those
    of a drone that is not listed go to the others, and it is corrected once it can be written to.
    """

    planned: tuple[int, ...] = ()
    waited_for: tuple[int, ...] = ()
    benched: tuple[int, ...] = ()


class Fleet:
    """The managed drones, by system id."""

    def __init__(self, config: Config, job: Job, now: float) -> None:
        self._config = config
        known = sorted(config.system_ids or job.charts)
        self.members = {system_id: Member(system_id, config, now) for system_id in known}
        self._flying_since: float | None = None

    @property
    def heard(self) -> list[Member]:
        return [member for member in self.members.values() if member.vehicle]

    @property
    def homes(self) -> list[Home]:
        return [member.home for member in self.members.values() if member.home]

    @property
    def clock_rate(self) -> float:
        """The vehicles' seconds in one of ours: above 1 only in a sped-up simulation."""
        return max((member.telemetry.clock_rate for member in self.heard), default=1.0)

    def enrol(self, system_id: int, now: float) -> Member:
        """The member for a vehicle just found. With no ids configured, a link has room for one."""
        if system_id not in self.members:
            unheard = [other for other, member in self.members.items() if not member.vehicle]
            if unheard and len(self.members) >= len(self._config.mavlink.links):
                del self.members[unheard[0]]
            self.members[system_id] = Member(system_id, self._config, now)
        return self.members[system_id]

    def line_up(self, job: Job, now: float) -> Lineup:
        if not any(member.role is Role.FLYING for member in self.members.values()):
            self._flying_since = None
        elif self._flying_since is None:
            self._flying_since = now
        planned: list[int] = []
        waited_for: list[int] = []
        benched: list[int] = []
        for system_id, member in self.members.items():
            if member.role is Role.FLYING:
                planned.append(system_id)
            elif member.role is Role.GROUNDED:
                (planned if self._may_launch(member, job, now) else benched).append(system_id)
            elif self._is_waited_for(member, now):
                waited_for.append(system_id)
        return Lineup(tuple(planned), tuple(waited_for), tuple(benched))

    def _may_launch(self, member: Member, job: Job, now: float) -> bool:
        """We never launch a drone, so one that stays down while others fly cannot be counted on."""
        if self._flying_since is None:
            return True
        chart = job.charts[member.system_id]
        waited_s = (now - self._flying_since) * member.telemetry.clock_rate
        return not chart.flown and bool(chart.ids()) and waited_s < self._config.fleet.launch_wait_s

    def _is_waited_for(self, member: Member, now: float) -> bool:
        waits = self._config.fleet
        if member.role is Role.PILOTED:
            return member.in_role_s(now) < waits.takeover_s
        if member.role in (Role.SILENT, Role.UNKNOWN):
            return member.in_role_s(now) < waits.silence_s
        return member.role is Role.LEFT_ALONE
