"""The state store: what is saved comes back, and what is damaged is kept."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import msgspec
import pytest
from msgspec.structs import replace

from planner.daemon.job.state import DaemonState
from planner.daemon.job.store import Store, StoreError
from planner.daemon.job.stored_format import ATTRIBUTES
from planner.daemon.runtime.state_folder import StateFolder
from planner.mission.model import Barrier, Stop

RELEASED = Path(__file__).parents[1] / "released" / "store-1.sqlite"


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(RELEASED, tmp_path / "job.sqlite"))


def loaded(path):
    with closing(Store(path)) as store:
        return store.load()


def test_a_store_of_format_1_opens_whole(path):
    saved = loaded(path)
    job = saved.job
    steps = [entry.step for entry in job.entries.values()]
    assert [type(step) for step in steps] == [Stop, Stop, Barrier, Stop, Stop]
    assert [entry.visit for entry in job.entries.values()][:2] == [0, None]
    assert (steps[1].hold_s, steps[1].items[1].command) == (2, 2000)
    assert (steps[-1].id, steps[-1].priority, steps[-1].deadline_s) == ("roof-7", 3, 900)
    assert (job.zones[0].id, job.zones[0].radius_m, job.wind.speed_m_s) == ("crowd", 40, 2)
    assert job.keep_order and job.outline.drawn and job.uploaded_revision == job.revision
    assert "roof-7" in job.missions[1].ids()
    assert [receipt.request_id for receipt in saved.receipts] == ["first"]


@pytest.mark.parametrize("kind", ATTRIBUTES, ids=lambda kind: kind.__name__)
def test_every_attribute_of_a_stored_type_has_a_key_in_the_stored_format(kind):
    assert set(ATTRIBUTES[kind].values()) == set(kind.__struct_fields__)


def test_a_changed_job_comes_back_as_it_was_saved(path):
    with closing(Store(path)) as store:
        job = store.load().job.with_visit("roof-7")
        first = next(iter(job.entries))
        entries = {name: entry for name, entry in job.entries.items() if name != first}
        job = replace(job, zones=(), entries=entries, paused=True)
        store.save(job, 12.5)
    assert msgspec.msgpack.encode(loaded(path).job) == msgspec.msgpack.encode(job)


def test_a_write_that_fails_leaves_the_job_before_it(path):
    with closing(Store(path)) as store:
        job = store.load().job
        store.save(job, 0.0)
        store._db.execute("PRAGMA max_page_count = 1")  # as large as it is now, like a full disk
        model = job.entries["roof-7"]
        many = (replace(model, step=replace(model.step, id=f"s{n}")) for n in range(2000))
        with pytest.raises(StoreError, match="full"):
            store.save(job.with_entries(many), 1.0)
        store.save(replace(job, paused=True), 2.0)
    assert loaded(path).job.paused and loaded(path).job.entries.keys() == job.entries.keys()


def test_a_deadline_goes_on_from_the_last_save_when_the_clock_restarts(path):
    saved = loaded(path)
    left_s = saved.job.entries["roof-7"].time_left_s(saved.clock, 1.0)
    job = DaemonState(saved, Store(), now=1.0).job
    assert job.entries["roof-7"].time_left_s(11.0, 1.0) == pytest.approx(left_s - 10)


@pytest.mark.parametrize("damage", ["noise", "cut short", "bad record"])
def test_a_damaged_store_is_set_aside_and_never_deleted(path, damage):
    if damage == "bad record":
        with closing(sqlite3.connect(path)) as db, db:
            db.execute("UPDATE records SET body = x'c1' WHERE kind = 'entry'")
    else:
        path.write_bytes(b"noise" * 1000 if damage == "noise" else path.read_bytes()[:5000])
    content = path.read_bytes()
    with closing(StateFolder(path.parent)) as folder:
        store, saved = folder.open_store()
        store.close()
    assert not saved.job.entries and saved.job.paused
    assert (path.parent / "damaged-1.sqlite").read_bytes() == content


def test_a_store_from_a_later_release_is_refused_and_left_alone(path):
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 99")
    content = path.read_bytes()
    with closing(StateFolder(path.parent)) as folder, pytest.raises(StoreError, match="format 99"):
        folder.open_store()
    assert path.read_bytes() == content
