"""A small typed client of the daemon."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, Self
from uuid import uuid4

import msgspec
import zmq

from planner.api import requests
from planner.api.events import Event
from planner.api.keys import read_key_pair, read_public_key
from planner.api.replies import Error, Reply, Status
from planner.api.requests import NewStop, NewZone
from planner.errors import InputError, OperationError


class Client:
    """Sends requests and follows events. Use it from one thread.

    A refused request raises InputError, and one that the daemon could not serve OperationError.
    `key` is this client's .key_secret file, and `server_key` the daemon's public .key file.
    """

    def __init__(
        self,
        control: str = requests.DEFAULT_CONTROL,
        events: str = requests.DEFAULT_EVENTS,
        *,
        timeout_s: float = 5.0,
        key: str | Path | None = None,
        server_key: str | Path | None = None,
    ) -> None:
        if (key is None) != (server_key is None):
            raise InputError("give both this client's key and the daemon's server key, or neither")
        self._keys = (
            (*read_key_pair(key), read_public_key(server_key)) if key and server_key else ()
        )
        self._control_endpoint = control
        self._events_endpoint = events
        self._timeout_s = timeout_s
        self._control: zmq.Socket[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._control is not None:
            self._control.close()
            self._control = None

    def load(self, stops: Iterable[NewStop | Mapping[str, Any]], keep_order: bool = False) -> Reply:
        return self._change("load", stops=list(stops), keep_order=keep_order)

    def load_file(self, path: str | Path, keep_order: bool = False) -> Reply:
        file = requests.File(Path(path).name, content_base64=Path(path).read_bytes())
        return self._change("load", file=file, keep_order=keep_order)

    def add_stops(
        self,
        stops: Iterable[NewStop | Mapping[str, Any]],
        expect: Mapping[str, int | None] | None = None,
    ) -> Reply:
        return self._change("add_stops", stops=list(stops), **_expecting(expect))

    def remove_stops(
        self, ids: Iterable[str], expect: Mapping[str, int | None] | None = None
    ) -> Reply:
        return self._change("remove_stops", ids=_listed(ids), **_expecting(expect))

    def restore_stops(self, ids: Iterable[str] | None = None) -> Reply:
        return self._change("restore_stops", ids=None if ids is None else _listed(ids))

    def add_areas(self, areas: Iterable[requests.NewArea | Mapping[str, Any]]) -> Reply:
        return self._change("add_areas", areas=list(areas))

    def remove_areas(self, ids: Iterable[str]) -> Reply:
        return self._change("remove_areas", ids=_listed(ids))

    def reset(self) -> Reply:
        return self._change("reset")

    def approve(self, plan_id: str) -> Reply:
        return self._change("approve", plan_id=plan_id)

    def set_zones(self, zones: Iterable[NewZone | Mapping[str, Any]]) -> Reply:
        return self._change("set_zones", zones=list(zones))

    def set_wind(self, from_deg: float, speed_m_s: float) -> Reply:
        return self._change("set_wind", from_deg=from_deg, speed_m_s=speed_m_s)

    def clear_wind(self) -> Reply:
        return self._change("clear_wind")

    def replan(self, budget_s: float | None = None, reorder: bool = True) -> Reply:
        return self._change("replan", budget_s=budget_s, reorder=reorder)

    def pause(self) -> Reply:
        return self._change("pause")

    def resume(self) -> Reply:
        return self._change("resume")

    def status(self) -> Status:
        return msgspec.convert(checked(self.send({"op": "status"})), Status)

    def mission(
        self, system_id: int | None = None, format: Literal["plan", "waypoints"] = "plan"
    ) -> str:
        """The text of a file with the mission that a vehicle holds."""
        request = {"op": "mission", "system_id": system_id, "format": format}
        return checked(self.send(request))["content"]

    def send(self, request: Mapping[str, Any]) -> dict[str, Any]:
        """Send any request, and return the daemon's answer as it came, a refusal included."""
        message = msgspec.json.encode(request)
        requests.check_size(message)
        if self._control is None:
            self._control = self._connect(zmq.REQ, self._control_endpoint)
        self._control.send(message)
        if not self._control.poll(round(self._timeout_s * 1000)):
            self.close()  # or the request would still be delivered, whenever a daemon appears
            raise OperationError(
                f"no answer from {self._control_endpoint} in {self._timeout_s:g} s; "
                "is `warmtour run` running there, and are the keys right if it asks for any?"
            )
        return msgspec.json.decode(self._control.recv())

    @contextmanager
    def watch(self, quiet_s: float | None = None) -> Iterator[Iterator[Event]]:
        """Subscribe, and give the events as they come. They end after `quiet_s` without one."""
        with self._connect(zmq.SUB, self._events_endpoint) as socket:
            socket.subscribe(b"")
            yield _events(socket, quiet_s)

    def _change(self, op: str, **fields: object) -> Reply:
        return msgspec.convert(checked(self.send({"op": op, "id": uuid4().hex, **fields})), Reply)

    def _connect(self, kind: int, endpoint: str) -> zmq.Socket[bytes]:
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
        socket.linger = 0
        socket.ipv6 = "[" in endpoint
        if self._keys:
            socket.curve_publickey, socket.curve_secretkey, socket.curve_serverkey = self._keys
        try:
            socket.connect(endpoint)
        except zmq.ZMQError as error:
            socket.close()
            raise InputError(
                f"{endpoint!r} is not an endpoint such as tcp://127.0.0.1:5570 or ipc:///path "
                f"({error.strerror})"
            ) from None
        return socket


def checked(answer: dict[str, Any]) -> dict[str, Any]:
    """The daemon's answer, unless it is a refusal: that is raised."""
    if answer["ok"]:
        return answer
    error = msgspec.convert(answer["error"], Error)
    raise (InputError if error.code in ("invalid", "conflict") else OperationError)(error.message)


def _listed(ids: Iterable[str]) -> list[str]:
    return [ids] if isinstance(ids, str) else list(ids)


def _expecting(expect: Mapping[str, int | None] | None) -> dict[str, object]:
    """Left out if empty, as a daemon of the first release refuses the field."""
    return {"expect": dict(expect)} if expect else {}


def _events(socket: zmq.Socket[bytes], quiet_s: float | None) -> Iterator[Event]:
    decoder: msgspec.json.Decoder[Event] = msgspec.json.Decoder(Event)
    while socket.poll(None if quiet_s is None else round(quiet_s * 1000)):
        try:
            yield decoder.decode(socket.recv_multipart()[-1])
        except msgspec.ValidationError:
            continue  # a topic that a later release has added
