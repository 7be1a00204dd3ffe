"""The shape of the source, as docs/architecture.md describes it."""

import ast
import graphlib
import re
from collections import Counter, defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("planner", "mavlink_bridge", "sim")
MOST_FILES_IN_A_FOLDER = 20
MOST_TYPE_NAMES_DEFINED_TWICE = 5
# The simulator is a second model of each firmware, and so is left out of this rule as a whole.
PROFILES = ("mavlink_bridge.firmware.", "planner.costs.flight.", "sim.")
FIRMWARE_NAME = re.compile(r"px4|ardu(pilot|copter)", re.IGNORECASE)


def read_modules(root):
    paths = [path for package in PACKAGES for path in (root / package).rglob("*.py")]
    return {module_name(path.relative_to(root)): ast.parse(path.read_bytes()) for path in paths}


def module_name(path):
    return ".".join(path.with_suffix("").parts).removesuffix(".__init__")


def imported_by(tree, modules):
    """Every import counts: under TYPE_CHECKING and inside a function too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "write imports in full"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in modules else node.module for name in names)


def import_cycle(modules):
    graph = {name: set(imported_by(tree, modules)) - {name} for name, tree in modules.items()}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def firmware_branches(tree):
    """The lines that compare something with one firmware's name or number."""
    for node in ast.walk(tree):
        is_type_test = isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance"
        is_test = is_type_test or isinstance(node, ast.Compare | ast.MatchValue)
        if is_test and FIRMWARE_NAME.search(ast.unparse(node)):
            yield node.lineno


@pytest.fixture(scope="module")
def modules():
    return read_modules(ROOT)


def test_no_modules_import_each_other_in_a_cycle(modules):
    assert import_cycle(modules) is None


def test_a_cycle_that_hides_under_type_checking_or_in_a_function_is_found():
    sources = {
        "sim.a": "if TYPE_CHECKING:\n    from sim.b import B",
        "sim.b": "def late():\n    from sim import a",
    }
    cycle = import_cycle({name: ast.parse(text) for name, text in sources.items()})
    assert set(cycle) == {"sim.a", "sim.b"}


def test_no_folder_has_too_many_files_to_take_in():
    tops = (*PACKAGES, "tests", "benchmarks")
    counts = Counter(path.parent for top in tops for path in (ROOT / top).rglob("*.py"))
    assert {folder: n for folder, n in counts.items() if n > MOST_FILES_IN_A_FOLDER} == {}


def test_a_public_type_name_means_one_thing(modules):
    homes = defaultdict(list)
    for name, tree in modules.items():
        for node in tree.body if not name.startswith("sim") else ():
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(name)
    twice = {name: found for name, found in homes.items() if len(found) > 1}
    assert len(twice) <= MOST_TYPE_NAMES_DEFINED_TWICE, twice


def test_only_the_profiles_ask_which_firmware_it_is(modules):
    others = {name: tree for name, tree in modules.items() if not name.startswith(PROFILES)}
    assert [(name, n) for name, tree in others.items() for n in firmware_branches(tree)] == []


@pytest.mark.parametrize(
    "line", ['a = 1 if name == "px4" else 2', "isinstance(x, ArduPilot)", "kind in (PX4, 0)"]
)
def test_a_branch_on_the_firmware_is_found(line):
    assert list(firmware_branches(ast.parse(line))) == [1]


def test_every_module_says_what_its_job_is(modules):
    assert [name for name, tree in modules.items() if not ast.get_docstring(tree)] == []
