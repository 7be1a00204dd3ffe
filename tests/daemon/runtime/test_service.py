"""The daemon as a real process: its sockets, its files, signals and systemd."""

import json
import os
import pty
import shutil
import socket
import subprocess
import tty
from contextlib import closing
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import pytest
import zmq
from pymavlink.dialects.v20 import ardupilotmega

from benchmarks import kills
from benchmarks.common.stand import WARMTOUR, Stand, free_port, random_stop, wait_for
from mavlink_bridge.links import open_link
from planner import Client, OperationError
from planner.cli import main
from planner.daemon.doctor.computer import check_port

STOPS = [random_stop(f"s{n}", Random(n)) for n in range(6)]
UNIT = Path(__file__).parents[3] / "systemd" / "warmtour.service"


@pytest.fixture
def stand():
    with TemporaryDirectory() as folder, Stand(Path(folder)) as stand:  # ipc paths must be short
        yield stand


@pytest.fixture
def context():
    context = zmq.Context()
    context.linger = 0
    yield context
    context.destroy(linger=0)


def configured(stand, text):
    (stand.folder / "config.toml").write_text(text)
    return "--config", str(stand.folder / "config.toml")


def test_ctl_drives_a_flight_and_replay_reruns_its_log(stand, capsys):
    def ctl(*words, status=0):
        assert main(["ctl", *words, "--control", stand.control, "--timeout", "60"]) == status
        return "".join(capsys.readouterr())

    stand.start_vehicle("ardupilot", "--speedup", "3")
    stand.start_daemon()
    job = stand.folder / "job.csv"
    job.write_text("name,lat,lon\n" + "".join("{id},{lat},{lon}\n".format(**s) for s in STOPS))
    assert "Stored as revision" in ctl("load", str(job), "--alt", "12")
    stand.settle()
    stand.launch()
    ctl("add_stops", "\x1b[2J<b>,47.399,8.546", "--urgent")
    ctl("remove-stops", "s3")
    ctl("set_zones", "--circle", "crowd,47.38,8.53,50")
    assert "no stop 's3'" in ctl("remove_stops", "s3", status=2)
    stand.settle()
    shown = ctl("status")
    assert "\\x1b[2J<b>" in shown and "\x1b" not in shown and "crowd" in shown
    assert "s3" not in json.loads(ctl("status", "--json"))["route"]

    stand.daemon.terminate()
    assert stand.daemon.wait(60) == 0
    assert main(["replay", str(stand.folder / "state")]) == 0
    told = capsys.readouterr().out
    assert "'s3' removed" in told and "0 differently, and 0 were not rerun" in told


def test_requests_come_from_req_dealer_and_a_subscription(stand, context):
    publisher = context.socket(zmq.XPUB)
    port = publisher.bind_to_random_port("tcp://127.0.0.1")
    stand.start_daemon("--subscribe", f"tcp://127.0.0.1:{port}")
    strict, dealer = context.socket(zmq.REQ), context.socket(zmq.DEALER)
    strict.req_correlate = True
    for client in (strict, dealer):
        client.connect(stand.control)
        client.send_json({"op": "status", "id": 7})
        assert client.recv_json()["id"] == 7
    publisher.recv()
    request = json.dumps({"op": "add_stops", "id": "seen", "stops": STOPS[:1]}).encode()
    publisher.send_multipart([b"topic", b"not json"])
    heard = []
    while not any(event.topic == "reply" and event.reply.ok for event in heard):
        with stand.client.watch(quiet_s=0.5) as events:
            stand.client.status()  # gives the subscription time to take hold
            publisher.send_multipart([b"topic", request])
            heard = list(events)
    assert [event.seq - heard[0].seq for event in heard] == list(range(len(heard)))
    status = stand.client.status()
    assert (status.revision, status.route, status.ready) == (1, ("s0",), False)


@pytest.mark.parametrize("own", ["--state-dir", "--control"])
def test_a_second_daemon_on_the_same_state_or_socket_is_refused(stand, own):
    stand.start_daemon()
    stand.client.load(STOPS)
    other = f"{stand.folder}/other" if own == "--state-dir" else f"ipc://{stand.folder}/other"
    command = [*WARMTOUR, "run", *stand.daemon_options, own, other]
    second = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert second.returncode == 1 and "another warmtour daemon is using" in second.stderr
    assert len(stand.client.status().route) == len(STOPS)


def test_kill_9_loses_no_acknowledged_update(stand):
    totals = kills.run(3, seed=1, folder=stand.folder)
    assert totals["acknowledged updates"] > 30
    assert totals["acknowledged updates lost"] == 0
    assert totals["stops missing from the vehicle at the end"] == 0


def test_only_a_listed_key_can_command_or_listen(stand, capsys):
    for name in ("drone", "operator", "stranger"):
        assert main(["keys", "zmq", str(stand.folder / name)]) == 0
    stand.start_daemon(
        *configured(stand, '[api]\nkey_file = "drone.key_secret"\nclients = ["operator.key"]\n')
    )

    def client(name, timeout_s):
        keys = {
            "key": stand.folder / f"{name}.key_secret",
            "server_key": stand.folder / "drone.key",
        }
        return Client(stand.control, stand.events, timeout_s=timeout_s, **keys if name else {})

    def hears_an_event(listener):
        with listener.watch(quiet_s=0.3) as events:
            listener.status()
            listener.resume()
            return next(events, None)

    with client("operator", 60) as operator:
        operator.status()
        for name in ("stranger", None):
            with client(name, 1) as intruder, intruder.watch(quiet_s=0.3) as overheard:
                with pytest.raises(OperationError, match="no answer"):
                    intruder.load(STOPS)
                wait_for(lambda: hears_an_event(operator))
                assert not list(overheard)
        assert operator.status().revision == 0
    secret = (stand.folder / "drone.key_secret").read_text().split('"')[3]
    stand.daemon.terminate()
    stand.daemon.wait(60)
    written = [stand.folder / "daemon.log", *(stand.folder / "state/logs").iterdir()]
    assert not any(secret.encode() in path.read_bytes() for path in written)
    assert secret not in capsys.readouterr().out


def test_with_signing_only_a_signed_autopilot_is_heard_and_the_key_is_never_logged(stand):
    assert main(["keys", "mavlink", str(stand.folder / "key")]) == 0
    key = bytes.fromhex((stand.folder / "key").read_text())
    stand.start_daemon(*configured(stand, '[mavlink]\nsigning_key_file = "key"\n'))
    stand.client.status()
    with closing(open_link(f"udpout:127.0.0.1:{stand.port}")) as link:
        unsigned, signed = (ardupilotmega.MAVLink(link, system, 1) for system in (1, 2))
        signed.signing.secret_key, signed.signing.sign_outgoing = key, True
        signed.signing.timestamp = 10**12

        def heard():
            signed.setup_signing_send(2, 191, list(key), 0)
            for autopilot in (unsigned, signed):
                autopilot.heartbeat_send(2, 3, 0, 0, 3)
            return stand.client.status().vehicles

        assert [vehicle.system_id for vehicle in wait_for(heard)] == [2]
        signed.robust_parsing = True
        wait_for(lambda: any(m.get_signed() for m in signed.parse_buffer(link.read()) or ()))
    stand.daemon.terminate()
    stand.daemon.wait(60)
    assert not any(key in path.read_bytes() for path in (stand.folder / "state/logs").iterdir())
    assert int((stand.folder / "state/signing-clock").read_text()) > 10**12


def test_a_serial_port_that_vanishes_is_opened_again(stand):
    stand.link = f"{stand.folder}/port,57600"
    port = stand.folder / "port"
    stand.start_daemon()
    for mode, name in ((0, "STABILIZE"), (5, "LOITER")):
        far, near = pty.openpty()
        tty.setraw(near)
        port.symlink_to(os.ttyname(near))
        with open(far, "wb", buffering=0) as wire, open(near):  # noqa: PTH123
            autopilot = ardupilotmega.MAVLink(wire, 1, 1)

            def shows_mode(status, autopilot=autopilot, mode=mode, name=name):
                autopilot.heartbeat_send(2, 3, 1, mode, 3)
                return [vehicle.mode for vehicle in status.vehicles] == [name]

            assert stand.wait_until(shows_mode).vehicles[0].connected
            port.unlink()


def test_systemd_hears_of_the_start_the_loop_and_the_stop(stand):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(stand.folder / "notify"))
        systemd.settimeout(240)
        stand.start_daemon(NOTIFY_SOCKET=str(stand.folder / "notify"), WATCHDOG_USEC="400000")
        messages = iter(lambda: systemd.recv(100).decode(), None)
        assert "EXTEND_TIMEOUT_USEC=" in next(messages)
        assert "READY=1" in messages
        assert next(messages) == "WATCHDOG=1"
        stand.daemon.terminate()
        assert "STOPPING=1" in messages
    assert stand.daemon.wait(60) == 0


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/warmtour/venv/bin/warmtour", WARMTOUR[0]))
    verified = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert verified.returncode == 0 and UNIT.name not in verified.stderr


def test_a_subscriber_that_never_reads_holds_nothing_up(stand, context):
    stand.start_daemon()
    stalled = context.socket(zmq.SUB)
    stalled.rcvhwm = 1
    stalled.subscribe(b"")
    stalled.connect(stand.events)
    flood = context.socket(zmq.DEALER)
    flood.sndhwm = 0
    flood.connect(stand.control)
    for _ in range(20_000):
        flood.send_json({"op": "resume"})
    stand.start_vehicle("px4")
    stand.client.load(STOPS)
    assert len(stand.settle().vehicles[0].route) == len(STOPS)


def test_doctor_checks_the_vehicle_and_says_what_to_fix(stand, capsys):
    slow = configured(stand, "[aircraft]\nspeed_m_s = 4\nbattery_wh = 7\n")
    silent = ["--mavlink", f"udpin:127.0.0.1:{free_port()}", "--state-dir", str(stand.folder)]
    assert main(["doctor", *silent, "--wait", "1"]) == 1
    assert "no autopilot was heard" in capsys.readouterr().out
    stand.start_vehicle("ardupilot")
    assert main(["doctor", *stand.daemon_options, *slow, "--wait", "120"]) == 0
    told = capsys.readouterr().out
    assert "ardupilot 4.6" in told and "flies at 10 m/s and the profile says 4" in told
    assert "mission space: 649 items" in told and "and the profile's to 7;" in told


def test_doctor_knows_that_serial0_is_not_the_header_on_a_raspberry_pi_5():
    links = ["/dev/serial0,921600"]
    assert "/dev/ttyAMA0" in str(*check_port("Raspberry Pi 5 Model B Rev 1.0", links))
    assert not list(check_port("Raspberry Pi 4 Model B Rev 1.5", links))


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--mavlink", "udpin:nowhere", "udpin:nowhere"),
        ("--control", "localhost", "not an endpoint"),
        ("--budget", "-1", "not a number from"),
        ("--config", "missing.toml", "missing.toml: cannot read it"),
    ],
)
def test_a_bad_option_gets_one_message(stand, option, value, message):
    command = [*WARMTOUR, "run", *stand.daemon_options, option, value]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert ended.returncode == 2 and message in ended.stderr and ended.stderr.count("\n") == 1


def test_ctl_finds_the_daemon_by_its_configuration_and_approves_a_plan(stand, capsys):
    config = configured(stand, f'[api]\ncontrol = "{stand.control}"\n')

    def ctl(*words, status=0):
        assert main(["ctl", *config, *words, "--timeout", "60"]) == status
        return "".join(capsys.readouterr())

    stand.start_vehicle("px4")
    stand.start_daemon("--approve")
    stand.wait_until(lambda status: status.ready and status.vehicles[0].phase == "grounded")
    ctl("add_stops", "mast,47.3990,8.5470")
    stand.wait_until(lambda status: status.vehicles[0].proposed)
    shown = ctl("status")
    assert "APPROVE MODE" in shown and "adds  mast" in shown
    assert "order  mast" in ctl("approve", "0-stale", status=2)
    assert "Approved" in ctl("approve")
    assert stand.settle().vehicles[0].held.route == ("mast",)
    ctl("reset")
    assert "no stop has been left out" in ctl("restore_stops")
