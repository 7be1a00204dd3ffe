"""A stand-in for the daemon, whose status and replies a test writes, for what needs no flight."""

import threading

import msgspec
import zmq
from msgspec.structs import replace

from planner.api import replies
from planner.api.requests import parse_request
from tests.console.rig import place

SPOTS = {"alpha": (200, 0), "bravo": (200, 300), "charlie": (-50, 300)}


def stop(name, /, spot=None, state="planned", **fields):
    lat, lon = place(*(spot or SPOTS[name]))
    is_routed = state in ("planned", "frozen")
    usual = {"alt": 30, "hold_s": 0, "priority": 1, "urgent": False, "deadline_s": None}
    usual |= {"system_id": 1 if is_routed else None, "arrival_s": 40 if is_routed else None}
    usual |= {"late": False, "earliest_arrival_s": None}
    return replies.StopStatus(id=name, lat=lat, lon=lon, state=state, **usual | fields)


def route(stops, finish_s=300, battery=55, kind=replies.HeldRoute, **fields):
    home = place(0, 0)
    path = ((*home, 30), *((each.lat, each.lon, each.alt) for each in stops), (*home, 30))
    return kind(tuple(each.id for each in stops), path, finish_s, battery, **fields)


def drone(held, system_id=1, **fields):
    lat, lon = home = place(0, 0)
    usual = {"autopilot": "ardupilot", "connected": True, "heard_s_ago": 0.1, "mode": "AUTO"}
    usual |= {"armed": True, "in_air": True, "phase": "flying", "lat": lat, "lon": lon, "alt": 30}
    usual |= {"course_deg": 0, "speed_m_s": 8, "home": home, "battery_percent": 90}
    usual |= {"battery_at_landing_percent": held.battery_at_landing_percent, "reserve_percent": 20}
    usual |= {"finish_s": held.finish_s, "route": held.route, "path": held.path, "held": held}
    usual |= {"previous_path": (), "confirmed": True, "blocker": None, "uploads": 1, "races": 0}
    return replies.VehicleStatus(system_id=system_id, **usual | fields)


def zone(name, spot, radius_m, source="operator", **fields):
    return replies.ZoneStatus(name, source, None, place(*spot), radius_m, None, False, **fields)


def alert(kind, message, system_id=None, hazard=False):
    return replies.AlertStatus(message, kind, system_id, hazard, 1.0)


def status(stops=None, vehicles=None, **fields):
    stops = [*map(stop, SPOTS)] if stops is None else stops

    def having(*states):
        return [each for each in stops if each.state in states]

    usual = replies.Status(
        ready=True,
        revision=7,
        uploaded_revision=7,
        paused=False,
        advise=False,
        keep_order=False,
        route=[each.id for each in having("planned", "frozen", "pending")],
        pending=[each.id for each in having("pending")],
        visited=[each.id for each in having("visited")],
        skipped=[replies.SkippedStop(each.id, each.reason) for each in having("skipped")],
        vehicles=vehicles or [drone(route(having("planned", "frozen")))],
        stops=stops,
        zones=(),
        wind=replies.WindStatus(0, 0, "none"),
        last_plan=None,
    )
    return replace(usual, **fields)


class Stage:
    """`orders` are the requests other than `status`. Each gets the next of `answers`, or an ok."""

    def __init__(self, folder):
        control, events = f"ipc://{folder}/control", f"ipc://{folder}/events"
        self.endpoints = ("--control", control, "--events", events)
        self.orders, self.answers = [], []
        self._control, self._events = map(zmq.Context.instance().socket, (zmq.REP, zmq.PUB))
        self._control.bind(control)
        self._events.bind(events)
        self._is_over = False
        self._thread = threading.Thread(target=self._serve)
        self.show(status())

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._is_over = True
        self._thread.join()
        self._control.close(0)
        self._events.close(0)

    def show(self, status):
        self._status = msgspec.json.encode(status)

    def refuse(self, message):
        self.answers.append(replies.Reply(False, error=replies.Error("invalid", message)))

    def publish(self, event):
        self._events.send_multipart([event.topic.encode(), msgspec.json.encode(event)])

    def _serve(self):
        while not self._is_over:
            if self._control.poll(50):
                self._control.send(self._answer(self._control.recv_json()))

    def _answer(self, message):
        if message["op"] == "status":
            return self._status
        self.orders.append(parse_request(message))
        answer = self.answers.pop(0) if self.answers else replies.Reply(True, revision=8)
        return msgspec.json.encode(answer)
