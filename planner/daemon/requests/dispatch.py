"""Answers requests: validate, store, acknowledge. The search comes after the answer."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import msgspec
from msgspec.structs import replace

from mavlink_bridge import events
from planner.api import requests
from planner.api.events import JobChanged
from planner.api.replies import Error, ErrorCode, Reply, Status
from planner.daemon.job.clock import WIND_EXPIRED
from planner.daemon.job.model import FlightJob, Receipt
from planner.daemon.job.store import StoreError
from planner.daemon.replan.holds import delay_notes
from planner.daemon.replan.replanner import Replanner
from planner.daemon.requests import approve, areas, restore, settings, stops
from planner.daemon.requests.edit import Conflict, Edit, RequestContext
from planner.daemon.requests.files import FileTask, ReadFile
from planner.daemon.requests.mission import held_mission_file
from planner.errors import InputError
from planner.validation import excerpt

EDITS: dict[type, Callable[[FlightJob, Any, RequestContext], Edit]] = {
    requests.Load: stops.load,
    requests.AddStops: stops.add_stops,
    requests.RemoveStops: stops.remove_stops,
    requests.RestoreStops: restore.restore_stops,
    requests.AddAreas: areas.add_areas,
    requests.RemoveAreas: areas.remove_areas,
    requests.Reset: settings.reset,
    requests.Approve: approve.approve,
    requests.SetZones: settings.set_zones,
    requests.SetWind: settings.set_wind,
    requests.ClearWind: settings.clear_wind,
    requests.Replan: settings.replan,
    requests.Pause: settings.pause,
    requests.Resume: settings.resume,
}
# These change whether missions are written, and not what a mission should hold.
_KEEP_THE_REVISION = (requests.Pause, requests.Resume, requests.Approve)
# After one of these the operator knows which wind is in force.
_SETTLE_THE_WIND = (requests.SetWind, requests.ClearWind, requests.Load, requests.Reset)
# The flight's safety may rest on these, so a full disk does not refuse them.
_WORK_UNSAVED = (requests.Pause, requests.Resume, requests.SetZones, requests.Approve)
_UNSAVED_NOTE = "it is in force, but not saved yet: a restart of the daemon would lose it"


class RequestDispatcher:
    def __init__(self, replanner: Replanner, status: Callable[[], Status]) -> None:
        self._replanner, self._status = replanner, status
        self._state, self._fleet = replanner.state, replanner.fleet

    def file_in(self, message: bytes) -> FileTask | None:
        """The reading that a request needs, if it is valid and brings a file."""
        with suppress(InputError):
            data = requests.decode_object(message)
            request = requests.parse_request(data) if "file" in data else None
            if isinstance(request, requests.Load) and request.file:
                return stops.file_task(request.file, self._context(None))
        return None

    def answer(self, message: bytes, file: ReadFile | None = None) -> Reply | Status:
        request_id = None
        try:
            data = requests.decode_object(message)
            request_id = requests.request_id_in(data)
            return self._serve(requests.parse_request(data), file)
        except Conflict as error:
            return refusal(request_id, "conflict", str(error))
        except InputError as error:
            return refusal(request_id, "invalid", str(error))
        except StoreError as error:
            return refusal(request_id, "storage", f"nothing was changed: {error}")

    def answer_command(self, command: events.OperatorCommand) -> Reply | Status:
        """Serve a MAVLink command as the request that it stands for."""
        ops = {events.PauseCommand: "pause", events.ResumeCommand: "resume"}
        request: dict[str, object] = {"op": ops.get(type(command), "replan")}
        if isinstance(command, events.AddStopCommand):
            stop = {"id": command.key, "lat": command.lat, "lon": command.lon}
            stop |= {"alt": command.alt_m, "hold_s": command.hold_s}
            request = {"op": "add_stops", "stops": [stop]}
        return self.answer(msgspec.json.encode(request))

    def _context(self, file: ReadFile | None) -> RequestContext:
        config = self._replanner.config
        approvals = self._replanner.approvals if config.daemon.approve else None
        has_terrain = self._replanner.conditions.terrain is not None
        return RequestContext(
            config.job, config.camera, self._fleet, self._state.now, approvals, file, has_terrain
        )

    def _serve(self, request: requests.Request, file: ReadFile | None) -> Reply | Status:
        job = self._state.job
        if isinstance(request, requests.GetStatus):
            return replace(self._status(), id=request.id)
        if isinstance(request, requests.GetMission):
            content = held_mission_file(job, request, self._fleet)
            return Reply(True, request.id, job.revision, content=content)
        if isinstance(request, requests.Load) and request.check_only:
            notes = stops.load(job, request, self._context(file)).notes
            return Reply(True, request.id, job.revision, notes=notes)
        digest = hashlib.blake2b(msgspec.msgpack.encode(request), digest_size=8).digest()
        if request.id is None or (receipt := self._state.receipts.get(request.id)) is None:
            return self._apply(request, digest, self._context(file))
        if receipt.digest == digest:
            return Reply(True, request.id, receipt.revision)
        problem = f"id: {excerpt(request.id)} was used for another request"
        return refusal(request.id, "conflict", problem)

    def _apply(self, request: requests.Request, digest: bytes, context: RequestContext) -> Reply:
        state, replanner = self._state, self._replanner
        revises = not isinstance(request, _KEEP_THE_REVISION)
        revision = state.job.revision + revises
        edit = EDITS[type(request)](replace(state.job, revision=revision), request, context)
        receipt = None if request.id is None else Receipt(request.id, digest, revision)
        (state.record if isinstance(request, _WORK_UNSAVED) else state.commit)(edit.job, receipt)
        notes = edit.notes if state.is_saved else (_UNSAVED_NOTE, *edit.notes)
        if isinstance(request, _SETTLE_THE_WIND) and (
            expired := state.alerts.message(WIND_EXPIRED)
        ):
            notes += (expired,) if isinstance(request, requests.Load) else ()
            state.alerts.update(WIND_EXPIRED, None)
        state.publish(JobChanged(message=edit.summary, revision=revision))
        replanner.take_edit(edit.summary, edit.trigger, revises)
        for drone in self._fleet.found:
            for brief in edit.briefs:
                drone.vehicle.say(brief, warning=True)
        delays = delay_notes(self._fleet) if revises else ()
        for delay in delays:
            state.alert(delay)
        return Reply(True, request.id, revision, notes=notes + delays)


def refusal(request_id: str | int | None, code: ErrorCode, message: str) -> Reply:
    return Reply(False, request_id, error=Error(code, message))
