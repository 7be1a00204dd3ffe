"""One job shared among several drones, and carried on when one drops out."""

from collections import Counter

from planner.config import Config
from planner.validation import validate
from sim import Mode, Radio, Setup
from tests.daemon.rig import Rig, stop, stops
from tests.sim.flights import mission, places

EAST = {f"e{n}": (120 * (n % 3) - 120, 300 + 130 * (n // 3)) for n in range(9)}
WEST = {f"w{n}": (north, -east) for n, (north, east) in enumerate(EAST.values())}
FIELD = EAST | WEST


def flying_pair(**config):
    return Rig("ardupilot", "px4", config=config).fly(FIELD)


def test_the_job_is_shared_and_each_stop_is_flown_once():
    rig = flying_pair()
    assert all(vehicle.route for vehicle in rig.status.vehicles)
    rig.tell("add_stops", stops=[stop("new", 0, 900)])
    rig.land()
    assert rig.flown() == Counter([*FIELD.values(), (0, 900)])


def test_no_stop_is_ever_on_two_missions_while_both_drones_can_be_written_to():
    rig = flying_pair()
    for number in range(6):
        side = 1 if number % 2 else -1
        extra = {f"x{number}.{n}": (400 + 60 * n, side * (200 + 70 * number)) for n in range(3)}
        rig.tell("add_stops", stops=stops(extra))
        for _ in range(40):
            rig.world.run(0.2)
            first, second = (set(rig.ahead(vehicle)) for vehicle in rig.vehicles)
            assert not first & second
    rig.land()
    assert set(rig.flown().values()) == {1} and len(rig.flown()) == len(FIELD) + 18


def test_the_others_take_the_stops_of_a_drone_that_its_pilot_lands():
    rig = flying_pair()
    rig.world.finish(rig.pilots[1].set_mode(Mode.LAND))
    rig.land()
    assert rig.flown() == Counter(FIELD.values())
    assert not places(rig.vehicles[1].mission)


def test_a_silent_drone_keeps_its_stops_for_a_time_and_is_reconciled_on_its_return():
    rig = flying_pair(fleet={"silence_s": 20})
    silent = set(rig.ahead(rig.vehicles[1]))
    rig.radios[1].cut()
    rig.world.run(20)
    assert not silent & set(rig.ahead())
    rig.world.run(15)
    assert silent <= set(rig.ahead()) | set(rig.flown())
    rig.radios[1].restore()
    rig.land()
    assert rig.flown() == Counter(FIELD.values())


def test_missions_that_a_ground_station_gave_each_drone_become_one_job():
    rig = Rig("ardupilot", "ardupilot")
    for pilot, spots in zip(rig.pilots, (EAST, WEST), strict=True):
        rig.world.finish(pilot.upload(mission(*spots.values())))
    rig.wait(lambda: len(rig.status.route) == len(FIELD))
    rig.launch()
    assert not rig.writes()
    rig.tell("add_stops", stops=[stop("new", 0, -700)])
    rig.settle()
    assert (0, -700) in rig.ahead(rig.vehicles[1])
    rig.land()
    assert rig.flown() == Counter([*FIELD.values(), (0, -700)])


def test_a_vehicle_that_is_not_configured_is_never_written_to():
    rig = Rig("ardupilot", "px4")
    stranger = rig.world.add_vehicle(Setup("ardupilot", system_id=9))
    rig.world.connect(stranger, rig.daemon, 0, Radio())
    rig.fly(FIELD)
    assert not stranger.truth.changes
    assert any("vehicle 9 is ignored" in event.message for event in rig.events("alert"))


def test_a_job_is_not_called_uploaded_while_a_drone_is_still_being_read():
    rig = Rig("ardupilot", "px4", ftp=False, start=False)
    rig.start_daemon()
    rig.tell("load", stops=stops(FIELD))
    rig.settle()
    assert all(rig.ahead(vehicle) for vehicle in rig.vehicles)


def test_with_no_ids_configured_each_link_brings_one_drone():
    rig = Rig("ardupilot", "px4", start=False)
    links = {"links": ["udpin:127.0.0.1:1", "udpin:127.0.0.1:2"]}
    rig.config = validate({"search": {"budget_s": 0.2}, "mavlink": links}, Config)
    rig.start_daemon()
    rig.world.run(5)
    stranger = rig.world.add_vehicle(Setup("ardupilot", system_id=9))
    rig.world.connect(stranger, rig.daemon, 1, Radio())
    rig.fly(FIELD)
    assert [bool(vehicle.route) for vehicle in rig.status.vehicles] == [True, True]
    assert not stranger.truth.changes
