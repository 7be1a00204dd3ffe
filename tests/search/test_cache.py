"""The cache of compiled kernels, through a small kernel in fresh processes."""

import os
import shutil
import subprocess
import sys
import time

import pytest

from planner.search import cache
from tests.conftest import ROOT

PROGRAM = """
from planner.cli.warm_up import compile_progress
from planner.search.jit import lean_kernel

@lean_kernel
def double(number):
    return 2 * number

with compile_progress():
    print(double(21))
"""


def compiles(program, folder):
    """Run the program, and return whether it said that it had to compile."""
    settings = os.environ | {"WARMTOUR_CACHE_DIR": str(folder), "PYTHONPATH": str(ROOT)}
    result = subprocess.run([sys.executable, program], env=settings, capture_output=True, text=True)
    assert result.stdout == "42\n", result.stderr
    return "Compiling" in result.stderr


@pytest.fixture
def program(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    return tmp_path / "program.py"


def test_a_copy_elsewhere_shares_the_cache_and_damage_is_repaired(program, tmp_path):
    folder = tmp_path / "cache"
    assert compiles(program, folder)
    (code,) = folder.rglob("*.nbc")
    content = bytearray(code.read_bytes())
    content[len(content) // 2] ^= 0xFF
    code.write_bytes(content)
    assert compiles(program, folder)
    (index,) = folder.rglob("*.nbi")
    index.write_bytes(b"")
    assert compiles(program, folder)
    (tmp_path / "elsewhere").mkdir()
    assert not compiles(shutil.copy(program, tmp_path / "elsewhere"), folder)


def test_only_versions_that_are_both_old_and_outnumbered_are_pruned(program, tmp_path):
    def version(name, days_unused):
        (folder / name).mkdir(parents=True, exist_ok=True)
        os.utime(folder / name, (time.time() - days_unused * 86_400,) * 2)
        return name

    folder = tmp_path / "cache"
    compiles(program, folder)
    (in_use,) = [version(each.name, 900) for each in folder.iterdir()]
    assert not compiles(program, folder)
    kept = {in_use, version("__main__-notes", 900), version(f"other-{0:016x}", 900)}
    kept |= {version(f"__main__-{days:016x}", days) for days in (1, 2, 3, 29)}
    gone = {version(f"__main__-{days:016x}", days) for days in (31, 400)}
    program.write_text(PROGRAM + "# a new version")
    assert compiles(program, folder)
    names = {each.name for each in folder.iterdir()}
    assert names > kept and not names & gone


def test_a_folder_that_cannot_be_written_does_not_stop_the_search(program):
    assert compiles(program, program / "under-a-file")


def test_the_key_follows_imported_kernels_and_no_others(tmp_path, monkeypatch):
    def key(name, callee, stranger):
        package = tmp_path / name / "planner" / "search"
        package.mkdir(parents=True)
        (package / "caller.py").write_text("from planner.search.middle import step")
        (package / "middle.py").write_text("from planner.search import callee")
        (package / "callee.py").write_text(callee)
        (package / "stranger.py").write_text(stranger)
        monkeypatch.setattr(cache, "_SOURCE_ROOT", tmp_path / name)
        return cache.source_key(package / "caller.py")

    original = key("original", "a = 1", "b = 1")
    assert key("stranger edited", "a = 1", "b = 2") == original
    assert key("callee edited", "a = 2", "b = 1") != original


FAMILY = """
from planner.search.jit import lean_kernel

@lean_kernel
def {name}():
    return 1

load_kernels = {name}
"""
WARM_UP = """
from planner.search import warm_up

warm_up.FAMILIES = {"first": "first", "second": "second"}
warm_up.default_threads = lambda: 2
%s
warm_up.warm_up(lambda family, *_: print(family))
"""


@pytest.mark.parametrize(
    ("fault", "compiled_here"),
    [("", ["first"]), ("warm_up.sys.executable = 'no-such-python'", ["first", "second"])],
)
def test_a_second_process_compiles_a_family_if_it_can(tmp_path, fault, compiled_here):
    for name in ("first", "second"):
        (tmp_path / f"{name}.py").write_text(FAMILY.format(name=name))
    path = os.pathsep.join((str(ROOT), str(tmp_path)))
    settings = os.environ | {"WARMTOUR_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": path}
    command = [sys.executable, "-c", WARM_UP % fault]
    result = subprocess.run(command, env=settings, capture_output=True, text=True, check=True)
    assert result.stdout.split() == compiled_here
