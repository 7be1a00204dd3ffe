"""The gauge, and what it keeps in hand."""

import pytest

from mavlink_bridge.tracking.telemetry import Telemetry
from planner.costs.flight.performance import performance
from planner.daemon.fleet.battery import BatteryGauge
from planner.mission.aircraft import Aircraft
from planner.mission.conditions import Wind

AIRCRAFT = performance(Aircraft(hover_w=200, battery_wh=20))  # six minutes


def gauge_after(seconds, charge_at):
    gauge, telemetry = BatteryGauge(), Telemetry(armed=True, in_air=True)
    for second in range(seconds + 1):
        telemetry.clock_s, telemetry.battery_percent = second, int(100 * charge_at(second))
        gauge.update(telemetry, AIRCRAFT)
    return gauge


def test_a_weak_battery_shows_as_a_higher_draw():
    gauge = gauge_after(100, lambda s: 1 - s / 270)
    assert gauge.draw_factor == pytest.approx(4 / 3, rel=0.02)
    assert 0 <= (1 - 100 / 270) - gauge.charge < 0.01


def test_the_first_few_percent_are_not_taken_for_a_rate():
    assert gauge_after(8, lambda s: 1 - s / 270).draw_factor == 1


@pytest.mark.parametrize("phase_s", [0.3 * tenth for tenth in range(12)])
def test_steps_that_are_seen_a_little_late_are_not_taken_for_a_higher_draw(phase_s):
    assert gauge_after(18, lambda s: 1 - (s + phase_s) / 360).draw_factor == 1


def test_a_sudden_sag_lowers_the_charge_and_not_the_rate():
    gauge = gauge_after(80, lambda s: 1 - s / 360 - 0.4 * (s > 70))
    assert gauge.draw_factor == pytest.approx(1, rel=0.05) and gauge.charge < 0.39


def test_a_small_battery_keeps_ten_seconds_in_hand():
    small = performance(Aircraft(hover_w=200, battery_wh=10))
    assert 10 < BatteryGauge().in_hand(small, Wind(), 0.0).errors * 180 < 11
