"""Answers requests: validate, store, acknowledge. The search comes after the answer."""

import hashlib
from collections.abc import Callable

import msgspec

from mavlink_bridge import events
from planner.api import requests
from planner.api.events import JobChanged
from planner.api.replies import Error, ErrorCode, Reply, Status
from planner.config import Config
from planner.daemon.fleet.availability import Fleet
from planner.daemon.fleet.drone import Member, Role
from planner.daemon.job.state import Ledger
from planner.daemon.job.store import Receipt, StoreError
from planner.daemon.replan.replanner import Replanner
from planner.daemon.replan.trigger import Want
from planner.daemon.requests import stops as edits
from planner.errors import InputError
from planner.formats.writing import render_items
from planner.validation import excerpt


class _Conflict(InputError):
    pass


class Desk:
    def __init__(
        self,
        config: Config,
        ledger: Ledger,
        fleet: Fleet,
        replanner: Replanner,
        status: Callable[[], Status],
    ) -> None:
        self._config, self._ledger, self._fleet = config, ledger, fleet
        self._replanner = replanner
        self._status = status

    def answer(self, message: bytes) -> Reply | Status:
        try:
            data = requests.decode_object(message)
        except InputError as error:
            return refusal(None, "invalid", str(error))
        return self._answer_object(data)

    def obey(self, command: events.OperatorCommand) -> Reply | Status:
        """A MAVLink command is the request that it stands for."""
        if isinstance(command, events.AddStopCommand):
            stop = {"id": command.key, "lat": command.lat, "lon": command.lon}
            stop |= {"alt": command.alt_m, "hold_s": command.hold_s}
            return self._answer_object({"op": "add_stops", "stops": [stop]})
        ops = {events.PauseCommand: "pause", events.ResumeCommand: "resume"}
        return self._answer_object({"op": ops.get(type(command), "replan")})

    def _answer_object(self, data: dict[str, object]) -> Reply | Status:
        given_id = data.get("id")
        request_id = given_id if isinstance(given_id, str | int) else None
        try:
            return self._serve(requests.parse_request(data))
        except _Conflict as error:
            return refusal(request_id, "conflict", str(error))
        except InputError as error:
            return refusal(request_id, "invalid", str(error))
        except StoreError as error:
            return refusal(request_id, "storage", f"nothing was changed: {error}")

    def _serve(self, request: requests.Request) -> Reply | Status:
        if isinstance(request, requests.GetStatus):
            return msgspec.structs.replace(self._status(), id=request.id)
        if isinstance(request, requests.GetMission):
            return Reply(
                True, request.id, self._ledger.job.revision, content=self._mission(request)
            )
        digest = hashlib.blake2b(msgspec.msgpack.encode(request), digest_size=8).digest()
        if request.id is not None and (receipt := self._ledger.receipts.get(request.id)):
            if receipt.digest != digest:
                raise _Conflict(f"id: {excerpt(request.id)} was used for another request")
            return Reply(True, request.id, receipt.revision)
        return self._change(request, digest)

    def _change(self, request: requests.Change, digest: bytes) -> Reply:
        ledger = self._ledger
        context = edits.Context(self._config.job, self._fleet.homes, ledger.now)
        job, summary, notes = edits.apply(ledger.job, request, context)
        ledger.commit(
            job, None if request.id is None else Receipt(request.id, digest, job.revision)
        )
        ledger.publish(JobChanged(message=summary, revision=job.revision))
        self._follow_up(request, summary)
        if not isinstance(request, requests.Pause | requests.Resume):
            notes += self._delays()
        return Reply(True, request.id, job.revision, notes=notes)

    def _follow_up(self, request: requests.Change, summary: str) -> None:
        want = Want(self._ledger.now, [summary])
        match request:
            case requests.Pause():
                for member in self._fleet.heard:
                    member.heard.abort()
                return
            case requests.Load():
                self._replanner.start_afresh(summary)
            case requests.AddStops():
                if any(stop.urgent for stop in request.stops):
                    want.pressing, want.diverting = True, frozenset(self._fleet.members)
            case requests.Replan():
                want.asked, want.budget_s = True, request.budget_s
        self._replanner.want(want)

    def _delays(self) -> tuple[str, ...]:
        """Say so if no vehicle can take a change now (safety rule 7)."""
        members = self._fleet.heard
        if any(member.role in (Role.GROUNDED, Role.FLYING, Role.UNKNOWN) for member in members):
            return ()
        delays = tuple(map(_delay, members))
        for delay in delays:
            self._ledger.alert(delay)
        return delays

    def _mission(self, request: requests.GetMission) -> str:
        known = {member.system_id: member for member in self._fleet.heard if member.in_step}
        if not known:
            raise InputError("no vehicle's mission has been read yet")
        member = known.get(request.system_id or min(known))
        if member is None:
            raise InputError(f"system_id: use one of {', '.join(map(str, known))}")
        chart = self._ledger.job.charts[member.system_id]
        return render_items(
            chart.items[chart.first : chart.end],
            member.home,
            request.format,
            zones=member.fence,
            autopilot=member.autopilot,
        )


def _delay(member: Member) -> str:
    if member.role in (Role.RETURNING, Role.LEFT_ALONE):
        fate = "the change comes too late for this flight, and is kept for the next"
        return f"vehicle {member.system_id} is {member.role}: {fate}"
    cause = member.heard.unreachable() or f"it is {member.role}"
    return f"the change waits until vehicle {member.system_id} can be written to: {cause}"


def refusal(request_id: str | int | None, code: ErrorCode, message: str) -> Reply:
    return Reply(False, request_id, error=Error(code, message))
