"""A search in flight, judged from the simulated drones' true tracks."""

from itertools import pairwise

import pytest

from benchmarks.common.coverage import Judge
from tests.daemon.rig import BOTH, Rig, circle, stop
from tests.sim.flights import waypoint

SWATH_M = 40
CORNERS = [(50, -100), (450, -100), (450, 100), (50, 100)]
OUTLINE = [(waypoint(*corner).lat, waypoint(*corner).lon) for corner in CORNERS]
FIELD = {"id": "field", "polygon": OUTLINE, "swath_m": SWATH_M}
JUDGE = Judge([OUTLINE], 2.5)


def searching(*autopilots, until_percent=35, **options):
    rig = Rig(*autopilots, **options)
    rig.tell("add_areas", areas=[FIELD])
    rig.settle()
    ends = [(end.lat, end.lon) for end in rig.status.stops]
    rig.planned_m = sum(map(JUDGE.length_m, zip(ends[::2], ends[1::2], strict=True)))
    rig.launch()
    rig.wait(lambda: rig.status.areas[0].covered_percent > until_percent, 300, 1.0)
    return rig


def tracks(rig):
    return [[(f.lat, f.lon) for f in v.track(1.0) if f.alt_m > 1] for v in rig.vehicles]


def camera_m(rig):
    """How far the drones flew with the camera on."""
    total_m = 0.0
    for vehicle in rig.vehicles:
        truth, track = vehicle.truth, vehicle.track(0.5)
        switches = [(a.time_s, a.item.params[0]) for a in truth.actions if a.item.command == 206]
        switches += [(state.time_s, 0) for state in truth.states if state.mode.name != "MISSION"]
        switches.sort()
        for (from_s, is_on), (to_s, _) in pairwise(switches):
            part = [(fix.lat, fix.lon) for fix in track if from_s <= fix.time_s <= to_s]
            total_m += JUDGE.length_m(part) if is_on and part else 0.0
    return total_m


def assert_searched_once(rig):
    (area,) = rig.status.areas
    covered_percent = JUDGE.covered_percent(tracks(rig), SWATH_M)
    assert covered_percent >= 99
    assert area.covered_percent == pytest.approx(covered_percent, abs=1.0)
    assert area.lines_left == 0
    assert 0.8 * rig.planned_m < camera_m(rig) < 1.1 * rig.planned_m


@pytest.mark.parametrize("autopilot", BOTH)
def test_a_sighting_is_flown_at_once_and_the_search_goes_on_where_it_left_off(autopilot):
    rig = searching(autopilot)
    seen_at = rig.world.now
    rig.tell("add_stops", stops=[stop("sighting", 250, 250, urgent=True)])
    rig.wait(lambda: "sighting" in rig.status.visited)
    assert rig.world.now - seen_at < 75  # 300 m, and PX4 cruises at 5 m/s
    rig.land()
    assert_searched_once(rig)


def test_what_was_searched_outlasts_a_restart_and_a_spell_with_the_daemon_down():
    rig = searching("ardupilot")
    before = rig.status.areas[0].covered_percent
    rig.kill_daemon()
    rig.world.run(60)
    rig.start_daemon()
    assert rig.status.areas[0].covered_percent == pytest.approx(before, abs=0.2)
    rig.land()
    assert_searched_once(rig)


def test_the_rest_of_a_lost_drones_share_goes_to_the_others():
    rig = searching("ardupilot", "px4", "ardupilot", until_percent=45)
    rig.vehicles[1].trigger_failsafe()
    rig.land()
    assert_searched_once(rig)


def test_a_battery_swap_loses_nothing_and_repeats_nothing():
    rig = searching("ardupilot")
    rig.vehicle.trigger_failsafe()
    rig.land()
    assert 35 < rig.status.areas[0].covered_percent < 70
    rig.vehicle.swap_battery()
    rig.wait(lambda: rig.status.vehicles[0].route and rig.status.vehicles[0].confirmed)
    rig.launch()
    rig.land()
    assert_searched_once(rig)


def test_lines_are_laid_round_a_new_zone_and_over_its_ground_once_it_is_lifted():
    rig = searching("ardupilot", until_percent=5)
    rig.tell("set_zones", zones=[circle("fire", 330, 0, 35)])
    rig.land()
    centre = JUDGE.flat([(waypoint(330, 0).lat, waypoint(330, 0).lon)])[0]
    assert min(abs(complex(*(xy - centre))) for xy in JUDGE.flat(tracks(rig)[0])) > 35
    assert 92 < rig.status.areas[0].covered_percent < 99
    assert not rig.status.skipped and not rig.status.route
    rig.tell("set_zones", zones=[])
    rig.settle()
    rig.launch()
    rig.land()
    assert JUDGE.covered_percent(tracks(rig), SWATH_M) >= 99


def test_removing_an_area_brings_the_drone_home():
    rig = searching("ardupilot", until_percent=10)
    rig.tell("remove_areas", ids=["field"])
    rig.land()
    assert not rig.status.areas and not rig.status.route
    assert JUDGE.covered_percent(tracks(rig), SWATH_M) < 50


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"swath_m": 0}, "swath_m"),
        ({"swath_m": None}, "describe the camera"),
        ({"polygon": [OUTLINE[at] for at in (0, 2, 1, 3)]}, "crosses itself"),
        ({"polygon": [*OUTLINE[:2], (OUTLINE[2][0], OUTLINE[2][1] + 0.5)], "swath_m": 1e-3}, "0.5"),
        ({"polygon": [(lat, lon + 5) for lat, lon in OUTLINE]}, "beyond the range"),
        ({"alt": 5000}, "alt"),
    ],
)
def test_an_area_that_cannot_be_searched_is_refused_and_nothing_changes(change, cause):
    rig = Rig("ardupilot")
    answer = rig.ask("add_areas", areas=[FIELD | change])
    assert cause in answer["error"]["message"]
    assert rig.status.revision == 0 and not rig.status.areas


def test_the_end_of_a_line_cannot_be_removed_or_moved_by_itself():
    rig = Rig("ardupilot")
    rig.tell("add_areas", areas=[FIELD])
    end = rig.status.stops[0]
    assert end.area == "field"
    for answer in (
        rig.ask("remove_stops", ids=[end.id]),
        rig.ask("add_stops", stops=[stop(end.id, 9, 9)]),
    ):
        assert "the end of a sweep line" in answer["error"]["message"]
