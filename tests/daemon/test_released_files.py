"""Stores and flight logs that the first release wrote open whole. They are never regenerated.

"Whole" is judged without our types: what is read and written again must hold every key and value
of the sample, as plain MessagePack.
"""

import shutil
import sqlite3
from collections import Counter
from contextlib import closing
from itertools import takewhile
from pathlib import Path

import msgspec
import pytest

from planner.cli import main
from planner.config import Config
from planner.daemon.flight_log.format import PREAMBLE, PartReader, packed
from planner.daemon.flight_log.replay import Decision, Replay
from planner.daemon.job.store import Store
from sim.onboard import Onboard

RELEASED = Path(__file__).parent / "released"
STORES = ["store-1.sqlite", "store-1-drawn.sqlite", "store-1-fleet.sqlite"]
LOGS = ["flight-1.wtlog", "flight-1-fleet.wtlog"]


def assert_holds(new, old, where):
    """A later release may add keys, and fields at the end of a log's record."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{where}.{key} was lost"
            assert_holds(new[key], value, f"{where}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for index, (again, value) in enumerate(zip(new, old, strict=True)):
            assert_holds(again, value, f"{where}[{index}]")
    else:
        assert new == old or (new != new and old != old), where


def plain_records(path):
    with closing(sqlite3.connect(path)) as db:
        rows = db.execute("SELECT kind || ' ' || name, body FROM records")
        return {name: msgspec.msgpack.decode(body) for name, body in rows}


def plain_log(content):
    at = len(PREAMBLE)
    prefix = {1: 4, 2: 8}[content[at - 2]]  # the length, and from format 2 a checksum
    while at < len(content):
        end = at + prefix + int.from_bytes(content[at : at + 4], "little")
        yield msgspec.msgpack.decode(content[at + prefix : end])
        at = end


@pytest.mark.parametrize("name", STORES)
def test_a_released_store_keeps_every_value(name, tmp_path):
    path = shutil.copy(RELEASED / name, tmp_path)
    released = plain_records(path)
    with closing(Store(Path(path))) as old, closing(Store(tmp_path / "new.sqlite")) as new:
        saved = old.load()
        new.load()
        new.save(saved.job, saved.clock)
    assert_holds(plain_records(tmp_path / "new.sqlite"), released, name)


def test_a_daemon_goes_on_with_the_job_in_a_released_store(tmp_path):
    with closing(Store(Path(shutil.copy(RELEASED / "store-1-fleet.sqlite", tmp_path)))) as store:
        daemon = Onboard(Config(), 60.0, store)
        status = daemon.status()
        repeated = daemon.request(60.0, op="set_wind", id="load-1", from_deg=0, speed_m_s=0)
    stops = {stop.id: stop for stop in status.stops}
    assert (status.revision, status.uploaded_revision, status.paused) == (5, 4, True)
    assert (len(status.route), status.visited) == (9, ("47.39810N8.54559E",))
    assert [skipped.id for skipped in status.skipped] == ["47.39639N8.54639E"]
    assert (stops["roof"].priority, stops["roof"].hold_s, stops["fire"].urgent) == (3, 4, True)
    assert stops["roof"].deadline_s == pytest.approx(900 - (60 - 31.77), abs=0.1)
    assert [(zone.id, zone.source, zone.risk, zone.keep_in) for zone in status.zones] == [
        ("crowd", "operator", None, False),
        ("gusts", "operator", 0.1, False),
        ("fence-1", "file", None, True),
    ]
    assert (status.wind.from_deg, status.wind.source) == (250, "operator")
    assert repeated["error"]["code"] == "conflict"


@pytest.mark.parametrize("name", LOGS)
def test_a_released_log_keeps_every_value(name):
    with (RELEASED / name).open("rb") as file:
        reader = PartReader(file, name)
        again = PREAMBLE + b"".join(map(packed, [reader.header, *reader]))
    assert not reader.torn
    assert_holds(list(plain_log(again)), list(plain_log((RELEASED / name).read_bytes())), name)


def test_the_sample_log_has_every_kind_of_record_and_event():
    _, *records = plain_log((RELEASED / "flight-1-fleet.wtlog").read_bytes())
    assert len({record[0] for record in records}) == 8
    assert len({record[2]["topic"] for record in records if record[0] == "event"}) == 7


@pytest.mark.parametrize("name", LOGS)
def test_replay_shows_all_of_a_released_flight_and_marks_any_difference(name, capsys):
    _, *records = plain_log((RELEASED / name).read_bytes())
    status = main(["replay", "--json", str(RELEASED / name)])
    lines = map(msgspec.json.decode, capsys.readouterr().out.splitlines())
    decisions = [line for line in lines if "event" in line]
    assert [decision["event"]["message"] for decision in decisions] == [
        record[2]["message"] for record in records if record[0] == "event"
    ]
    assert status == Counter(decision["rerun"] for decision in decisions)["differs"]


def rerun(name):
    """The decisions that come out the same, and the first that does not."""
    decisions = [line for line in Replay(RELEASED / name) if isinstance(line, Decision)]
    same = [*takewhile(lambda decision: decision.rerun == "same", decisions)]
    return [decision.event for decision in same], decisions[len(same)]


def test_the_rerun_of_a_released_flight_takes_the_job_plans_it_and_begins_the_same_upload():
    same, parted = rerun("flight-1.wtlog")
    assert [event.topic for event in same] == ["vehicle", "job", "vehicle", "plan", "upload"]
    assert (len(same[3].route), same[3].upload) == (2, True)
    assert same[4].message == "vehicle 1: sending 4 items"
    # It now asks for the mission space first, which the recorded vehicle never answers.
    assert (parted.event.stage, parted.instead) == ("committed", None)


def test_the_rerun_of_a_released_fleet_knows_its_missions_and_skips_the_same_stop():
    same, parted = rerun("flight-1-fleet.wtlog")
    assert Counter(event.topic for event in same) == {"vehicle": 6, "stop": 1, "plan": 2}
    assert [event.id for event in same if event.topic == "stop"] == ["47.39666N8.54400E"]
    assert not any(event.upload for event in same if event.topic == "plan")
    # A stop is now frozen together with the waypoint above it.
    added = Counter(parted.instead.route) - Counter(parted.event.route)
    assert (list(added), parted.instead.upload) == (["47.39810N8.54559E"], False)
