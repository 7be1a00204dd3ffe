"""The computer's own troubles never reach the flight."""

import base64
import os
import queue
import resource
import shutil
import threading
from contextlib import closing

import msgspec
import pytest
from structlog.testing import capture_logs

from benchmarks.common.stand import wait_for
from planner.api.events import Alert
from planner.api.requests import MAX_STOPS
from planner.config import Config
from planner.daemon.flight_log.format import Start
from planner.daemon.flight_log.recorder import Recorder
from planner.daemon.flight_log.replay import Decision, Replay
from planner.daemon.inputs import Requested
from planner.daemon.job.model import Saved
from planner.daemon.job.store import StoreError
from planner.daemon.runtime.intake import Incoming, Intake
from planner.daemon.runtime.log_stream import LogStream
from planner.daemon.runtime.recording import Recording
from planner.daemon.runtime.state_folder import StateFolder
from sim.onboard import Onboard
from tests.daemon.rig import BOTH, RING, Rig, circle, stop, stops
from tests.daemon.runtime.test_service import STOPS, stand  # noqa: F401

START = Start(Config(), (), Saved())


def fill_the_disk(rig, patch):
    def full(*_):
        raise StoreError("the disk is full")

    patch.setattr(rig.daemon.store, "save", full)


def alerts(status):
    return {alert.kind: alert.message for alert in status.alerts}


def test_on_a_full_disk_pause_stops_a_change_that_was_being_planned(monkeypatch):
    rig = Rig("ardupilot").fly()
    written = len(rig.writes())
    rig.tell("add_stops", stops=[stop("new", 300, 500)])
    fill_the_disk(rig, monkeypatch)
    assert "not saved" in rig.tell("pause")["notes"][0]
    rig.world.run(10)
    assert len(rig.writes()) == written and "the disk is full" in alerts(rig.status)["storage"]
    rig.tell("resume")
    rig.settle()
    assert len(rig.writes()) > written


@pytest.mark.parametrize("autopilot", BOTH)
def test_on_a_full_disk_a_zone_is_avoided_and_is_saved_once_there_is_room(autopilot, monkeypatch):
    rig = Rig(autopilot).fly(keep_order=True)
    request = {"id": "once", "zones": [circle("crowd", 350, 250, 30)]}
    with monkeypatch.context() as patch:
        fill_the_disk(rig, patch)
        revision = rig.tell("set_zones", **request)["revision"]
        rig.settle()
        assert len(rig.ahead()) > len(RING)
        rig.tell("pause")  # so that nothing more happens which would be saved anyway
    rig.world.run(6)
    assert "storage" not in alerts(rig.status)
    rig.kill_daemon()
    rig.start_daemon()
    assert rig.status.paused and [zone.id for zone in rig.status.zones] == ["crowd"]
    assert rig.tell("set_zones", **request)["revision"] == revision


def test_after_damage_nothing_is_written_until_the_operator_resumes(tmp_path, monkeypatch):
    rig = Rig("ardupilot").fly()
    rig.kill_daemon()
    (tmp_path / "job.sqlite").touch()
    with closing(StateFolder(tmp_path)) as folder:
        store, saved = folder.open_store()
    with closing(store):
        monkeypatch.setattr(store, "load", lambda: saved)
        rig.daemon.store = store
        rig.start_daemon()
        written = len(rig.writes())
        rig.world.run(5)
        rig.tell("add_stops", stops=stops({"new": (300, 500)}))
        rig.world.run(5)
        assert "its file is empty" in alerts(rig.status)["damage"] and rig.status.paused
        assert any("damaged" in event.message for event in rig.events("alert"))
        assert any("damaged" in text for text in rig.pilot.texts)
        assert len(rig.writes()) == written and len(rig.status.route) == len(RING) + 1
        rig.tell("resume")
        rig.settle()
    assert len(rig.writes()) > written and "damage" not in alerts(rig.status)


def test_a_daemon_goes_on_when_its_store_and_both_logs_fail(stand):  # noqa: F811
    stand.start_daemon()
    stand.client.load(STOPS)
    limits = resource.prlimit(stand.daemon.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(stand.daemon.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    assert stand.client.pause().notes
    status = stand.wait_until(lambda s: {"storage", "log", "flight_log"} <= alerts(s).keys())
    assert status.paused and len(status.route) == len(STOPS)
    resource.prlimit(stand.daemon.pid, resource.RLIMIT_FSIZE, limits)
    stand.client.resume()
    stand.wait_until(lambda s: not {"storage", "log"} & alerts(s).keys())
    wait_for(lambda: "log lines were dropped" in (stand.folder / "daemon.log").read_text())


def test_lines_that_a_stalled_reader_does_not_take_are_dropped_and_counted():
    reading, writing = os.pipe()
    with capture_logs() as told, open(reading, "rb") as reader:  # noqa: PTH123
        with LogStream(writing) as stream:
            for _ in range(1000):
                stream.write("x" * 999 + "\n")
            assert "stalled" in stream.problem
            lines = []
            draining = threading.Thread(target=lambda: lines.extend(reader))
            draining.start()
            wait_for(lambda: stream.problem is None)
        os.close(writing)
        draining.join()
    assert [line["event"] for line in told] == [f"{1000 - len(lines)} log lines were dropped"]


def test_a_stalled_flight_log_gets_a_gap_and_holds_nothing_up(tmp_path, monkeypatch):
    recorder, unstall = Recorder(tmp_path, 10**9, START, 0.0, None), threading.Event()
    monkeypatch.setattr(recorder, "record_input", lambda _: unstall.wait())
    with closing(Recording(recorder)) as recording:
        for second in range(10):
            recording.record_input(Requested(second, bytes(4 << 20)))
            recording.tend(second)
        assert "stalled" in recording.problem
        unstall.set()
        seconds = iter(range(10, 10**6))
        wait_for(lambda: recording.tend(next(seconds)) or recording.problem is None)
        recording.record_event(Alert(message="kept"), next(seconds))
    *_, gap, kept = Replay(tmp_path)
    assert "missing" in gap.text and kept.event.message == "kept"


def test_old_flight_logs_make_room_for_the_store(tmp_path, monkeypatch):
    def used():
        return sum(path.stat().st_size for path in tmp_path.iterdir())

    def record(text):
        with closing(Recorder(tmp_path, 10**9, START, 0.0, None)) as recorder:
            recorder.record_event(Alert(message=text), 1.0)
        return recorder

    for run in "abcd":
        record(run * 5_000_000)
    size, usage = used(), shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=size - used()))
    assert record("new").failure is None
    first_letters = [
        line.event.message[0]
        for path in sorted(tmp_path.glob("*.wtlog"))
        for line in Replay(path)
        if isinstance(line, Decision)
    ]
    assert first_letters == ["c", "d", "n"]


def test_while_a_file_is_read_only_its_senders_requests_wait():
    finish, woken = threading.Event(), queue.SimpleQueue()

    class SlowFile:
        def read(self):
            return finish.wait() and "the document"

    intake = Intake(lambda message: message == b"load" and SlowFile(), lambda: woken.put(None))
    assert not intake.admits(Incoming("console", b"load", []))
    assert not intake.admits(Incoming("console", b"add_stops", []))
    assert not list(intake.take_ready())
    assert intake.admits(Incoming("ctl", b"pause", []))
    finish.set()
    woken.get(timeout=60)
    load, add_stops = intake.take_ready()
    assert (load.file(), add_stops.message) == ("the document", b"add_stops")


def test_the_core_does_not_read_a_file_again_and_reading_stops_at_its_limit():
    def load(rows):
        text = "lat,lon\n" + "".join(f"47.{n:05},8.5\n" for n in range(1, rows + 1))
        file = {"name": "poles.csv", "content_base64": base64.b64encode(text.encode()).decode()}
        return msgspec.json.encode({"op": "load", "file": file})

    core = Onboard(Config(), 0.0).core
    assert core.handle(Requested(1.0, load(9)), core.file_in(load(3)).read).ok
    assert len(core.status().route) == 3
    refused = core.handle(Requested(2.0, load(MAX_STOPS + 1)))
    assert f"poles.csv: holds more than the limit of {MAX_STOPS:,}" in refused.error.message


def test_a_map_with_too_many_pins_is_refused_before_it_is_parsed():
    file = {"name": "poles.kml", "content": "<kml>" + "<Point>" * (MAX_STOPS + 1)}
    answer = Onboard(Config(), 0.0).request(1.0, op="load", file=file)
    assert f"more than the limit of {MAX_STOPS:,} points" in answer["error"]["message"]
