"""The parameters that the manual says fill in a profile really arrive from a vehicle."""

import pytest

from planner.costs.flight.parameters import with_parameters
from planner.mission.aircraft import Aircraft
from tests.bridge.rig import Rig


@pytest.mark.parametrize(
    ("method", "kind", "parameters", "expected"),
    [
        ("ftp", "multirotor", {"RTL_SPEED": 700.0}, {"return_speed_m_s": 7}),
        ("ftp", "multirotor", {"LAND_ALT_LOW": 400.0}, {"land_alt_m": 4}),
        ("ftp", "multirotor", {"WP_SPD": 6.0}, {"speed_m_s": 6}),
        ("ftp", "multirotor", {"RTL_SPEED_MS": 8.0}, {"return_speed_m_s": 8}),
        ("ftp", "fixed-wing", {"AIRSPEED_CRUISE": 22.0}, {"speed_m_s": 22}),
        ("ftp", "fixed-wing", {"LIM_ROLL_CD": 4500.0}, {"bank_deg": 45}),
        ("px4", "fixed-wing", {"FW_AIRSPD_TRIM": 15.0}, {"speed_m_s": 15}),
        ("px4", "multirotor", {"BAT1_CAPACITY": 5000.0, "BAT1_N_CELLS": 6.0}, {"battery_wh": 111}),
    ],
)
def test_a_parameter_on_the_vehicle_reaches_the_profile(method, kind, parameters, expected):
    rig = Rig(method, flying=False, parameters=parameters)
    until = rig.world.now + 5
    rig.world.run_until(lambda: rig.world.now > until)
    aircraft = with_parameters(Aircraft(kind=kind), rig.vehicle.parameters)
    assert {key: getattr(aircraft, key) for key in expected} == pytest.approx(expected)
