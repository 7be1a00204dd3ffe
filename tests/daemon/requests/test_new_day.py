"""What outlasts a job, how it is cleared, and what the clocks can still tell after a restart."""

import pytest

from planner.config import Config
from planner.daemon.job.clock import Boot, resumed
from planner.daemon.job.model import FlightJob, Saved
from planner.mission.conditions import Wind
from sim import Radio
from sim.onboard import Onboard
from tests.daemon.rig import Rig, circle, stop

HOUR_S = 3600.0


def with_settings():
    rig = Rig("ardupilot")
    rig.tell("load", stops=[stop("a", 200, 0)])
    rig.settle()
    rig.tell("set_wind", from_deg=270, speed_m_s=4)
    rig.tell("set_zones", zones=[circle("fire", 0, 500, 30)])
    rig.tell("pause")
    return rig


def test_load_says_what_is_still_in_force():
    rig = with_settings()
    paused, wind, zones = rig.tell("load", stops=[stop("b", 0, 200)])["notes"]
    assert "paused" in paused and "4 m/s from 270" in wind and "'fire'" in zones
    rig.world.run(1)
    assert len([text for text in rig.pilot.texts if "still" in text]) == 3


def test_reset_clears_the_job_and_the_settings_and_takes_the_stops_off_the_vehicle():
    rig = with_settings()
    rig.tell("reset")
    rig.settle()
    status = rig.status
    assert (status.stops, status.zones, status.paused, status.wind.source) == (
        (),
        (),
        False,
        "none",
    )
    assert rig.ahead() == [] and "notes" not in rig.tell("load", stops=[stop("b", 0, 200)])


def test_reset_is_refused_while_a_vehicle_is_armed():
    rig = Rig("ardupilot").fly()
    error = rig.ask("reset")["error"]
    assert error["code"] == "conflict" and "armed" in error["message"]
    assert len(rig.status.route) == 5


def test_an_operators_wind_expires_after_six_hours_with_a_notice():
    daemon = Onboard(Config(), 100.0)
    daemon.request(100.0, op="set_wind", from_deg=270, speed_m_s=4)
    daemon = Onboard(Config(), 5 * HOUR_S, daemon.store)
    daemon.tick(6 * HOUR_S)
    assert daemon.status().wind.expires_s == pytest.approx(100)
    daemon.tick(6 * HOUR_S + 101)
    assert daemon.status().wind.source == "none" and "expired" in daemon.status().alerts[0].message
    (note,) = daemon.request(7 * HOUR_S, op="load", stops=[stop("a", 9, 9)])["notes"]
    assert "expired" in note and daemon.status().alerts == ()


@pytest.mark.parametrize(
    ("boot", "age_s"),
    [
        (Boot("second", 1e9 + 1200), 500 + 200 + 30),  # off for a change of battery
        (Boot("second", 1e9 + 24 * HOUR_S), 24 * HOUR_S - 470),
        (Boot("second", 0.0), float("inf")),  # a board that has lost the date
    ],
)
def test_a_winds_age_over_a_reboot_comes_from_the_wall_clock(boot, age_s):
    job = FlightJob(wind=Wind(0, 4), wind_since=500.0, boot_id="first", boot_unix_s=1e9)
    assert 30.0 - resumed(Saved(job, clock=1000.0), 30.0, boot).job.wind_since == age_s


def worst_error_s(rig, set_at):
    errors = []
    for _ in range(40):
        rig.world.run(0.25)
        errors.append(abs(rig.status.stops[0].deadline_s - (3600 - (rig.world.now - set_at))))
    return max(errors)


def test_a_deadline_keeps_time_through_jitter_and_the_autopilots_reboots():
    rig = Rig("ardupilot", start=False)
    rig.daemon = Onboard(rig.config, rig.world.now)
    radio = rig.world.connect(rig.vehicle, rig.daemon, 0, Radio(delay_s=0.05, jitter_s=0.1))
    rig.tell("load", stops=[stop("a", 200, 0, deadline_s=3600)])
    set_at = rig.world.now
    rig.world.run(20)
    radio.cut()
    rig.world.run(200)
    rig.vehicle.reboot()
    rig.world.run(60)
    radio.restore()
    assert worst_error_s(rig, set_at) < 0.3
    rig.vehicle.reboot()
    assert worst_error_s(rig, set_at) < 0.3


@pytest.mark.parametrize(("boot_id", "uptime_s"), [("a", 900.0), ("b", 30.0), ("b", 900.0)])
def test_a_deadline_is_unknown_after_the_computers_reboot_until_it_is_set_again(boot_id, uptime_s):
    store = Onboard(Config(), 0.0).store
    store.save(resumed(store.load(), 0.0, Boot("a", 1e9)).job, 0.0)
    Onboard(Config(), 100.0, store).request(
        100.0, op="load", stops=[stop("a", 9, 9, deadline_s=3600)]
    )
    store.save(resumed(store.load(), uptime_s, Boot(boot_id, 1e9)).job, uptime_s)
    daemon = Onboard(Config(), uptime_s, store)
    (shown,), kinds = daemon.status().stops, [alert.kind for alert in daemon.status().alerts]
    if boot_id == "a":
        assert (shown.deadline_s, kinds) == (2800, [])
        return
    assert (shown.deadline_s, shown.deadline_unknown, kinds) == (None, True, ["deadlines"])
    daemon.request(uptime_s, op="add_stops", stops=[stop("a", 9, 9, deadline_s=60)])
    assert (daemon.status().stops[0].deadline_s, daemon.status().alerts) == (60, ())
