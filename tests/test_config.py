"""The TOML configuration, as people really save it."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner import InputError
from planner.config import Config, load_config, sets_budget
from planner.formats.document import Document
from planner.ground import chosen_effort
from planner.mission.model import Mission, Stop

PROFILES = sorted((Path(__file__).parents[1] / "configs").glob("*.toml"))
CLEAN = """version = 1
# Zürich
[aircraft]
speed_m_s = 7.5

[zones]
files = ["zones/Sperrgebiet-Süd.kml"]
"""


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        path = tmp_path / "warmtour.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path, **options)

    return load


def test_paths_count_from_the_files_folder(load, tmp_path):
    assert load(CLEAN).zones.files == (str(tmp_path / "zones/Sperrgebiet-Süd.kml"),)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", " \n\n"),
        CLEAN.replace("[aircraft]", "[Aircraft]").replace("speed_m_s", "SPEED_M_S"),
        CLEAN.replace("7.5", "7,5"),
    ],
)
def test_another_way_of_saving_gives_the_same_settings(load, content):
    assert load(content) == load(CLEAN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[aircraft]\nsped_m_s = 3",
            "aircraft: unknown field 'sped_m_s'; did you mean 'speed_m_s'",
        ),
        ("[aircraft]\nspeed_m_s = 1,500", "write decimals with a point"),
        ("[aircraft]\nreserve_percent = 120", "reserve_percent"),
        ("[search]\nbudget_s = -1", "search.budget_s"),
        ("[search]\nbudget_s = nan", "search.budget_s"),
        ("[search]\nthreads = 0", "search.threads"),
        ("[daemon]\nadvise = True", "lower case"),
        ("[daemon]\nadvise = 'no'", "daemon.advise: expected true or false, got 'no'"),
        ("[api]\ncontrol = “ipc://x”", "straight quotes"),
        ("[api]\nclients = ['a.key']", "key_file"),
        ("[mavlink]\nsystem_ids = [1, 1]", "an id twice"),
        ("[[drones]]\nsystem_id = 2\n[[drones]]\nsystem_id = 2", "one system_id"),
        ("[job]\ndefault_alt_m = 0", "between min_alt_m and max_alt_m"),
        ("[job]\nrange_m = 1\nRANGE_M = 2", "set twice"),
        ("version = 2", "this release reads 1, not 2"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("#" * (2 << 20), "at most"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_setting_is_named(load, text, message):
    with pytest.raises(InputError, match=r"warmtour\.toml") as caught:
        load(text)
    assert message in str(caught.value)


def test_a_drones_aircraft_overrides_only_the_keys_that_it_sets(load):
    config = load(CLEAN + "[[drones]]\nsystem_id = 3\naircraft = { endurance_min = 20 }")
    aircraft = config.drone(3).aircraft
    assert (aircraft.speed_m_s, aircraft.endurance_min, config.system_ids) == (7.5, 20, {3})


def test_a_commands_own_default_budget_gives_way_to_the_files(load):
    assert load(CLEAN, default_budget_s=0.2).search.budget_s == 0.2
    assert load("search.budget_s = 3", default_budget_s=0.2).search.budget_s == 3


@pytest.mark.parametrize("path", PROFILES, ids=lambda path: path.name)
def test_each_shipped_file_loads_and_changes_something(path):
    assert load_config(path) != Config() or path.stem == "quadcopter"


@given(st.integers(0, len(CLEAN)), st.integers(0, 4), st.binary(max_size=4))
def test_a_mangled_file_gives_settings_or_our_own_error(tmp_path_factory, at, cut, noise):
    path = tmp_path_factory.getbasetemp() / "mangled.toml"
    content = CLEAN.encode()
    path.write_bytes(content[:at] + noise + content[at + cut :])
    try:
        assert isinstance(load_config(path), Config)
    except InputError as error:
        assert "mangled.toml" in str(error)


@pytest.mark.parametrize(("text", "budget_s"), [("", 3.0), ("[search]\nbudget_s = 1.0\n", 1.0)])
def test_the_budget_grows_with_the_job_only_if_none_is_configured(tmp_path, text, budget_s):
    (path := tmp_path / "config.toml").write_text(text)
    job = Document(mission=Mission(tuple(Stop(str(n), 47.0, 8.0, 30.0) for n in range(3000))))
    effort = chosen_effort(load_config(path).search, job, sets_budget(path))
    assert effort.budget_s == budget_s
