import math
import tomllib
from pathlib import Path

import msgspec
import pytest

from planner.costs.flight.parameters import with_parameters
from planner.costs.flight.performance import performance
from planner.errors import InputError
from planner.mission.aircraft import Aircraft
from planner.mission.conditions import Wind

ROOT = Path(__file__).resolve().parents[2]


def profile(name):
    document = tomllib.loads((ROOT / "configs" / f"{name}.toml").read_text(encoding="utf-8"))
    assert document["version"] == 1
    return msgspec.convert(document["aircraft"], Aircraft)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"reserve_percent": 120}, "reserve_percent: 120 .* capacity"),
        ({"speed_m_s": 1000}, "speed_m_s: 1000 is outside 0.5..100"),
        ({"battery_wh": math.nan}, "battery_wh: nan"),
        ({"endurance_min": -3}, "endurance_min: -3"),
        ({"speed_m_s": 15, "max_airspeed_m_s": 12}, "speed_m_s: 15 is above max_airspeed_m_s"),
        ({"payload_kg": 1}, "payload_kg needs mass_kg"),
        ({"kind": "blimp"}, "kind: 'blimp'"),
        ({"kind": "fixed-wing", "hover_w": 100}, "hover_w does not apply .* set cruise_w"),
    ],
)
def test_a_senseless_profile_is_refused_by_its_key(keys, words):
    with pytest.raises(InputError, match=f"aircraft.{words}"):
        Aircraft(**keys)


@pytest.mark.parametrize("wind", [(0, -1), (math.inf, 3), (0, math.nan)])
def test_a_senseless_wind_is_refused(wind):
    with pytest.raises(InputError, match="wind"):
        Wind(*wind)


def test_parameters_fill_only_what_was_not_configured():
    parameters = {"WPNAV_SPEED": 500, "WPNAV_RADIUS": 1000, "RTL_ALT": 3000, "RTL_SPEED": 0}
    filled = with_parameters(Aircraft(speed_m_s=10), parameters)
    assert filled == Aircraft(speed_m_s=10, acceptance_radius_m=10, return_alt_m=30)


def test_each_kind_reads_its_own_parameters():
    parameters = {"MPC_XY_CRUISE": 5, "FW_AIRSPD_TRIM": 15, "MPC_ACC_HOR": math.nan}
    assert with_parameters(Aircraft(), parameters) == Aircraft(speed_m_s=5)
    assert with_parameters(Aircraft(kind="vtol"), parameters).speed_m_s == 15
    assert with_parameters(Aircraft(max_airspeed_m_s=4), parameters).speed_m_s == 4


def test_the_autopilots_battery_counts_only_when_known_and_not_configured():
    px4 = {"BAT1_CAPACITY": 5000, "BAT1_N_CELLS": 4}
    assert with_parameters(Aircraft(), px4).battery_wh == pytest.approx(74)
    assert with_parameters(Aircraft(), {"BATT_CAPACITY": 5000}, 16.8).battery_wh == pytest.approx(
        74
    )
    assert with_parameters(Aircraft(), {"BATT_CAPACITY": 5000}).battery_wh is None
    assert with_parameters(Aircraft(), px4 | {"BAT1_CAPACITY": -1}).battery_wh is None
    assert with_parameters(Aircraft(endurance_min=20), px4).battery_wh is None


def test_what_was_configured_survives_being_stored():
    stored = msgspec.json.encode(Aircraft(speed_m_s=10))
    assert msgspec.json.decode(stored, type=Aircraft) == Aircraft(speed_m_s=10) != Aircraft()


@pytest.mark.parametrize(
    "more", [{}, {"speed_m_s": 16}, {"battery_wh": 300, "speed_m_s": 16}, {"kind": "vtol"}]
)
def test_an_endurance_is_the_time_in_cruise_from_full_to_empty(more):
    aircraft = performance(Aircraft(endurance_min=20, **more))
    assert 60 * aircraft.capacity_wh / aircraft.power_w(aircraft.speed_m_s) == pytest.approx(20)
    assert aircraft.usable_wh(0.5) == pytest.approx(0.3 * aircraft.capacity_wh)
    assert aircraft.usable_wh(0.1) == 0


def test_range_is_unlimited_without_a_battery():
    assert performance(Aircraft()).usable_wh(0.2) == math.inf


@pytest.mark.parametrize(
    ("autopilot", "radius_m", "recorded_cut_m", "recorded_run_on_m"),
    [("ardupilot", 2, 1.8, 22), ("ardupilot", 10, 8.9, 22), ("px4", 10, 5.7, 27)],
)
def test_corner_cuts_and_braking_cover_what_sitl_did(
    autopilot, radius_m, recorded_cut_m, recorded_run_on_m
):
    aircraft = performance(Aircraft(acceptance_radius_m=radius_m), autopilot)
    assert recorded_cut_m <= aircraft.corner_cut_m <= 1.15 * recorded_cut_m
    assert recorded_run_on_m <= aircraft.braking_distance_m(10) <= 1.1 * recorded_run_on_m


def test_the_quadcopter_profile_is_the_default():
    assert performance(profile("quadcopter")) == performance(Aircraft())


@pytest.mark.parametrize(
    ("name", "minutes"), [("matrice-100", 14), ("fixed-wing", 88), ("vtol", 103)]
)
def test_the_other_profiles_load_with_a_plausible_endurance(name, minutes):
    aircraft = performance(profile(name))
    assert round(60 * aircraft.capacity_wh / aircraft.power_w(aircraft.speed_m_s)) == minutes


def test_the_manual_describes_every_key():
    manual = (ROOT / "docs" / "costs.md").read_text(encoding="utf-8")
    assert [key for key in Aircraft.__struct_fields__ if f"`{key}`" not in manual] == []
