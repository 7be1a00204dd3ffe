"""Requests: what is refused and how, and that a refusal changes nothing."""

import base64
import json
from random import Random

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mavlink_bridge.protocol.framing import Framer, mavlink
from planner.api.requests import MAX_MESSAGE_BYTES, MAX_STOPS, OPS
from planner.daemon.inputs import Requested
from planner.daemon.job.store import StoreError
from tests.daemon.rig import RING, Rig, circle, stop, stops

GOOD = stop("new", 100, 100)
BOW_TIE = [[47.40, 8.54], [47.41, 8.55], [47.40, 8.55], [47.41, 8.54]]


def loaded():
    rig = Rig("ardupilot")
    rig.tell("load", stops=stops(RING))
    rig.settle()
    return rig


@pytest.fixture(scope="module")
def unchanging():
    return loaded()


def send(rig, message):
    return msgspec.to_builtins(rig.daemon.core.handle(Requested(rig.world.now, message)))


def add_stop_frame(sender):
    where = round(GOOD["lat"] * 1e7), round(GOOD["lon"] * 1e7), 45.0
    command = mavlink.MAVLink_command_int_message(1, 191, 3, 31000, 0, 0, 0, 0, 0, 0, *where)
    return Framer().encode(command, sender, 190)


def job_of(rig):
    status = rig.status
    return status.revision, status.paused, status.route, status.zones, status.wind


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"op": "add_stops", "stops": [GOOD | {"lat": 97}]}, "stops[0].lat: 97 is outside -90..90"),
        ({"op": "add_stops", "stops": [GOOD, {"id": "x", "lat": 1}]}, "stops[1]: 'lon' is missing"),
        ({"op": "add_stops", "stops": [GOOD | {"hold": 3}]}, "did you mean 'hold_s'?"),
        ({"op": "add_stops", "stops": [GOOD | {"lat": "47"}]}, "lat: expected a number, got '47'"),
        ({"op": "add_stops", "stops": [GOOD | {"alt": 0}]}, "stops[0].alt: 0 is outside 1..1000"),
        ({"op": "add_stops", "stops": [GOOD | {"id": ""}]}, "stops[0].id: must not be empty"),
        ({"op": "add_stops", "stops": [GOOD | {"priority": 0}]}, "must be above 0"),
        ({"op": "add_stops", "stops": [GOOD, GOOD]}, "the id 'new' is given 2 times"),
        ({"op": "add_stops", "stops": [GOOD, {"id": "x", "lat": 8.5, "lon": 47.4}]}, "swapped"),
        ({"op": "add_stops", "stops": [GOOD] * (MAX_STOPS + 1)}, "1 to 5000 are allowed"),
        ({"op": "add_stops", "stops": [GOOD | {"lat": 49}]}, "raise job.range_m"),
        ({"op": "add_stop"}, "did you mean 'add_stops'?"),
        ({}, "op is missing"),
        ({"op": "status", "verbose": True}, "unknown field 'verbose'"),
        ({"op": "remove_stops", "ids": ["a", "z"]}, "ids[1]: the job has no stop 'z'"),
        ({"op": "load"}, "either stops or a file"),
        ({"op": "load", "file": {"name": "x.plan", "content": "{"}}, "x.plan"),
        ({"op": "load", "file": {"name": "x", "content_base64": "?"}}, "base64"),
        ({"op": "load", "file": {"name": "x", "content": "", "options": {"a": 1}}}, "file.options"),
        ({"op": "set_zones", "zones": [{"id": "z", "polygon": BOW_TIE}]}, "crosses itself"),
        ({"op": "set_zones", "zones": [circle("z", 0, 500, -5)]}, "radius_m: -5 must be above 0"),
        ({"op": "set_zones", "zones": [{"id": "z", "radius_m": 5}]}, "a center and a radius_m"),
        ({"op": "set_wind", "from_deg": 0, "speed_m_s": -1}, "speed_m_s: -1 is outside 0..100"),
        ({"op": "replan", "budget_s": 1e9}, "at most 60"),
    ],
)
def test_a_bad_request_is_refused_by_name_and_changes_nothing(unchanging, request_, message):
    before = job_of(unchanging)
    answer = send(unchanging, json.dumps(request_ | {"id": "r1"}).encode())
    assert (answer["ok"], answer["id"], answer["error"]["code"]) == (False, "r1", "invalid")
    assert message in answer["error"]["message"]
    assert job_of(unchanging) == before


@pytest.mark.parametrize(
    "message",
    [b"", b"[]", b"\xff\xfe", b'{"op": NaN}', b"[" * 100_000, b" " * (MAX_MESSAGE_BYTES + 1)],
    ids=lambda message: repr(message[:12]),
)
def test_a_message_that_is_no_json_object_gets_an_answer(unchanging, message):
    assert send(unchanging, message)["error"]["code"] == "invalid"


def test_a_repeated_id_is_applied_once_even_across_a_restart():
    rig = loaded()
    first = rig.tell("remove_stops", id="once", ids=["a"])
    rig.kill_daemon()
    rig.start_daemon()
    assert rig.ask("remove_stops", id="once", ids=["a"])["revision"] == first["revision"]
    assert rig.ask("remove_stops", id="once", ids=["b"])["error"]["code"] == "conflict"
    assert (rig.status.revision, set(rig.status.route)) == (first["revision"], set("bcde"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_every_point_of_a_loaded_file_is_a_stop(encoding):
    rig = Rig("px4")
    text = "name,lat,lon\n" + "".join("{id},{lat},{lon}\n".format(**s) for s in stops(RING))
    content = base64.b64encode(text.encode(encoding)).decode()
    rig.tell("load", file={"name": "ring.csv", "content_base64": content}, keep_order=True)
    rig.settle()
    assert rig.status.route == tuple(RING)
    rows = rig.tell("mission", format="waypoints")["content"].splitlines()
    assert [row.split("\t")[3] for row in rows[2:]] == ["22", *["16"] * len(RING), "20"]


def test_with_a_full_disk_requests_are_refused_and_the_flight_goes_on(monkeypatch):
    rig = Rig("ardupilot").fly()

    def full(*_):
        raise StoreError("database or disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(rig.daemon.store, "save", full)
        assert rig.ask("add_stops", stops=[GOOD])["error"]["code"] == "storage"
        rig.wait(lambda: rig.status.visited)
        assert "new" not in rig.status.route and len(rig.events("alert")) == 1
    rig.tell("add_stops", stops=[GOOD])
    rig.kill_daemon()
    rig.start_daemon()
    assert len(rig.status.visited) == 1 and "new" in rig.status.route


@pytest.mark.parametrize(("sender", "added"), [(255, 1), (77, 0)])
def test_a_stop_is_added_over_mavlink_only_by_a_configured_system(sender, added):
    rig = loaded()
    rig.daemon.receive(0, add_stop_frame(sender), rig.world.now)
    rig.world.run(0.5)
    assert [s.alt for s in rig.status.stops if s.id not in RING] == [45.0] * added


FIELDS = st.sampled_from(
    "id stops ids zones file lat lon alt name content polygon center radius_m risk budget_s".split()  # noqa: SIM905
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(FIELDS, inner, max_size=4),
    max_leaves=12,
)


@pytest.fixture(scope="module")
def abused():
    return loaded()


@given(st.sampled_from(sorted(OPS)), st.dictionaries(FIELDS, VALUES, max_size=2))
def test_any_json_is_either_served_or_changes_nothing(abused, op, fields):
    before = job_of(abused)
    answer = send(abused, json.dumps({"op": op, **fields}).encode())
    assert answer["ok"] or job_of(abused) == before


def test_mangled_requests_never_stop_a_flight_or_alter_the_job_when_refused():
    rig, random, refused = Rig("ardupilot").fly(), Random(8), 0
    samples = [
        {"op": "add_stops", "stops": [GOOD | {"alt": 40, "deadline_s": 500}]},
        {"op": "set_zones", "zones": [circle("z", -300, 0, 40)]},
        {"op": "set_wind", "from_deg": 10, "speed_m_s": 3},
    ]
    for _ in range(1500):
        message = bytearray(json.dumps(random.choice(samples)).encode())
        for _ in range(random.randint(1, 3)):
            message[random.randrange(len(message))] = random.choice(b'09-.e",:[]{}\\\x00\xff')
        before = job_of(rig)
        if not send(rig, bytes(message))["ok"]:
            refused += 1
            assert job_of(rig) == before
    rig.tell("set_zones", zones=[])
    rig.tell("clear_wind")
    rig.settle()
    assert 1000 < refused < 1500


def test_noise_on_the_link_never_alters_the_job():
    rig, random = Rig("px4").fly(), Random(3)
    frame, revision = add_stop_frame(255), rig.status.revision
    for _ in range(600):
        damaged = bytearray(frame)
        damaged[random.randrange(len(frame))] ^= 1 << random.randrange(8)
        noise = random.randbytes(random.randrange(60))
        rig.daemon.receive(0, noise + damaged, rig.world.now)
        rig.world.run(0.05)
    rig.land()
    assert rig.status.revision == revision and len(rig.status.visited) == len(RING)


def test_while_writing_is_paused_the_path_shown_starts_where_the_vehicle_is_now():
    rig = Rig("ardupilot").fly(keep_order=True)
    rig.tell("pause")
    rig.tell("add_stops", stops=[stop("new", 100, 400)])
    rig.wait(lambda: rig.status.visited == ("a",))
    (vehicle,) = rig.status.vehicles
    second = stop("b", *RING["b"])
    assert vehicle.path[0][:2] == (vehicle.lat, vehicle.lon) and not vehicle.confirmed
    assert vehicle.path[1][:2] == pytest.approx((second["lat"], second["lon"]), abs=1e-7)
