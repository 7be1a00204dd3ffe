"""The gauge, and the speed that is left against a wind."""

import math

import pytest

from mavlink_bridge.telemetry import Telemetry
from planner.daemon.battery import Gauge, ground_speed_m_s
from planner.mission.aircraft import Aircraft
from planner.mission.performance import performance
from planner.mission.sky import Wind

AIRCRAFT = performance(Aircraft(hover_w=200, battery_wh=20))  # six minutes


def gauge_after(seconds, charge_at):
    gauge, telemetry = Gauge(), Telemetry(armed=True, in_air=True)
    for second in range(seconds + 1):
        telemetry.clock_s, telemetry.battery_percent = second, int(100 * charge_at(second))
        gauge.update(telemetry, AIRCRAFT)
    return gauge


def test_a_weak_battery_shows_as_a_higher_draw():
    gauge = gauge_after(100, lambda s: 1 - s / 270)
    assert gauge.draw_factor == pytest.approx(4 / 3, rel=0.02)
    assert 0 <= (1 - 100 / 270) - gauge.charge < 0.01


def test_the_first_few_percent_are_not_taken_for_a_rate():
    assert gauge_after(10, lambda s: 1 - s / 270).draw_factor == 1


def test_a_sudden_sag_lowers_the_charge_and_not_the_rate():
    gauge = gauge_after(80, lambda s: 1 - s / 360 - 0.4 * (s > 70))
    assert gauge.draw_factor == pytest.approx(1, rel=0.05) and gauge.charge < 0.39


@pytest.mark.parametrize("from_deg", range(0, 360, 45))
def test_the_speed_allowing_for_a_shift_is_the_least_over_all_such_shifts(from_deg):
    def shifted(angle):
        north = 2 * math.cos(math.radians(from_deg)) + 4 * math.cos(math.radians(angle))
        east = 2 * math.sin(math.radians(from_deg)) + 4 * math.sin(math.radians(angle))
        return Wind(math.degrees(math.atan2(east, north)) % 360, math.hypot(north, east))

    least = min(ground_speed_m_s(AIRCRAFT, 10, 0, shifted(angle)) for angle in range(360))
    assert ground_speed_m_s(AIRCRAFT, 10, 0, Wind(from_deg, 2), 4) == pytest.approx(least, abs=0.01)


def test_a_small_battery_keeps_ten_seconds_in_hand():
    small = performance(Aircraft(hover_w=200, battery_wh=10))
    assert 10 < Gauge().kept_in_hand(small, 0.0) * 180 < 11
