"""Whatever happens to the store's files, the daemon has the whole job or says that it has not."""

import resource
import shutil
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path
from random import Random

import msgspec
import pytest
from msgspec.structs import replace

from planner.daemon.job.store import STORE_VERSION, Store, StoreError
from planner.daemon.runtime.state_folder import StateFolder

RELEASED = Path(__file__).parents[1] / "released"


def opened(path):
    with closing(StateFolder(path.parent)) as folder:
        store, saved = folder.open_store()
        store.close()
    return saved


def saved_again(path, **changes):
    with closing(StateFolder(path.parent)) as folder:
        store, saved = folder.open_store()
        with closing(store):
            store.save(replace(saved.job, **changes), saved.clock)


def execute(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        return db.execute(statement).fetchall()


def same(one, other):
    return msgspec.msgpack.encode(one) == msgspec.msgpack.encode(other)  # NaN equals nothing


@contextmanager
def full_disk():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.fixture
def old_path(tmp_path):
    return Path(shutil.copy(RELEASED / "store-1.sqlite", tmp_path / "job.sqlite"))


@pytest.fixture
def path(old_path):
    saved_again(old_path)
    return old_path


@pytest.mark.parametrize("sample", sorted(RELEASED.glob("store-1*.sqlite")), ids=lambda p: p.name)
def test_a_store_of_format_1_is_migrated_whole_by_its_first_save(sample, tmp_path):
    path = Path(shutil.copy(sample, tmp_path / "job.sqlite"))
    before = opened(path)
    saved_again(path)
    assert execute(path, "PRAGMA user_version") == [(STORE_VERSION,)]
    assert before.job.entries and before.job.damage is None and same(opened(path), before)


def test_on_a_full_disk_a_store_opens_and_is_migrated_once_there_is_room(old_path):
    before = opened(old_path)
    with closing(Store(old_path)) as store:
        with full_disk():
            saved = store.load()
            with pytest.raises(StoreError, match="the disk is full"):
                store.save(replace(saved.job, paused=True), 1.0)
        assert same(saved, before)
        store.save(replace(saved.job, paused=True), 1.0)
    assert same(opened(old_path).job, replace(before.job, paused=True))


def test_a_first_start_on_a_full_disk_is_not_taken_for_damage(tmp_path):
    with full_disk(), pytest.raises(StoreError, match="the disk is full"):
        saved_again(tmp_path / "job.sqlite")
    saved_again(tmp_path / "job.sqlite", revision=3)
    job = opened(tmp_path / "job.sqlite").job
    assert (job.revision, job.damage) == (3, None)


def test_no_flipped_bit_changes_the_job_unnoticed(path):
    good, before, random = path.read_bytes(), opened(path), Random(1)
    used = [at for at, byte in enumerate(good) if byte and at not in range(60, 64)]  # the format
    noticed = 0
    for at in random.sample(used, 300):
        for leftover in path.parent.glob("damaged-*"):
            leftover.unlink()
        path.write_bytes(good[:at] + bytes([good[at] ^ 1 << random.randrange(8)]) + good[at + 1 :])
        saved = opened(path)
        assert (saved.job.damage and saved.job.paused) or same(saved, before), at
        noticed += bool(saved.job.damage)
    assert noticed > 150


@pytest.mark.parametrize(
    ("damage", "told", "zones"),
    [
        (lambda path: path.write_bytes(b""), "its file is empty", 0),
        (lambda path: path.unlink(), "its file is missing", 0),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "visits and zones are lost", 0),
        (lambda path: execute(path, "DELETE FROM records WHERE name = 'roof-7'"), "is missing", 1),
        (lambda path: execute(path, "UPDATE records SET body = x'90'"), "checksum", 0),
    ],
    ids=["empty", "deleted", "cut short", "a lost row", "changed rows"],
)
def test_damage_is_named_and_pauses_the_job_through_any_restart(path, damage, told, zones):
    damage(path)
    job = opened(path).job
    assert told in job.damage and job.paused and not job.entries and len(job.zones) == zones
    assert opened(path).job.paused  # although nothing was saved in between
    saved_again(path)
    assert opened(path).job.damage


def test_the_loss_of_the_last_saves_is_noticed_and_the_rest_is_kept(path):
    before = opened(path).job
    with closing(Store(path)) as store:
        store.save(replace(store.load().job, zones=()), 1.0)
        crashed = Path(shutil.copytree(path.parent, path.parent / "crashed")) / path.name
    Path(f"{crashed}-wal").write_bytes(b"")
    job = opened(crashed).job
    assert "recent changes are lost" in job.damage and job.paused
    assert same(job.entries, before.entries)
