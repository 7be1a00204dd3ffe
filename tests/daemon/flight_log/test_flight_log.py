"""The flight log: bounded, readable by others, and open to every later release."""

from collections import Counter
from pathlib import Path

import msgspec
import pytest
from pymavlink import mavutil

from mavlink_bridge.companion import Companion
from mavlink_bridge.protocol.framing import Framer, mavlink
from planner.api.events import Alert
from planner.cli import main
from planner.config import Config
from planner.daemon.flight_log.format import Start
from planner.daemon.flight_log.recorder import Recorder
from planner.daemon.flight_log.replay import Decision, Remark, Replay
from planner.daemon.inputs import Received, Requested, Tick
from planner.daemon.job.model import Saved

RELEASED = Path(__file__).parents[1] / "released" / "flight-1.wtlog"
START = Start(Config(), (), Saved())


def decisions(path):
    return [line for line in Replay(path) if isinstance(line, Decision)]


def test_a_log_of_format_1_opens_whole():
    lines = list(Replay(RELEASED))
    told = [line.event.message for line in lines if isinstance(line, Decision)]
    assert told[0] == "vehicle 1 was found, running ardupilot"
    assert "'c' added" in told and any("visited" in message for message in told)
    assert not any(isinstance(line, Remark) and "cut short" in line.text for line in lines)


def test_a_log_that_a_power_cut_tore_is_read_up_to_the_tear(tmp_path):
    content = RELEASED.read_bytes()
    (tmp_path / "torn.wtlog").write_bytes(content[: len(content) * 3 // 4] + bytes(100))
    *lines, last = Replay(tmp_path / "torn.wtlog")
    assert "cut short" in last.text and 3 < len(lines) < len(list(Replay(RELEASED)))


def test_a_changed_byte_ends_the_log_and_is_not_taken_for_a_decision(tmp_path):
    recorder = Recorder(tmp_path, 10**6, START, 0.0, None)
    recorder.record_event(Alert(message="10 m"), 1.0)
    recorder.close()
    (path,) = tmp_path.glob("*.wtlog")
    path.write_bytes(path.read_bytes().replace(b"10 m", b"90 m"))
    (remark,) = Replay(tmp_path)
    assert "damaged" in remark.text


def test_an_input_that_raises_is_reported_and_the_rerun_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr(Companion, "tick", lambda *_: 1 / 0)
    recorder = Recorder(tmp_path, 10**6, START, 0.0, None)
    recorder.record_input(Tick(1.0))
    recorder.record_input(Requested(2.0, b"not JSON"))
    recorder.close()
    raised, refused = Replay(tmp_path)
    assert "ZeroDivisionError" in raised.text and "refused" in refused.text


def test_a_decision_that_the_rerun_does_not_make_is_pointed_out(tmp_path, capsys):
    recorder = Recorder(tmp_path, 10**6, START, 0.0, None)
    recorder.record_event(Alert(message="made up"), 1.0)
    recorder.close()
    assert main(["replay", str(tmp_path)]) == 1
    assert "DIFFERS: the rerun decided nothing" in capsys.readouterr().out


def test_the_oldest_parts_give_way_and_the_rest_is_still_explained(tmp_path):
    recorder = Recorder(tmp_path, 100_000, START, 0.0, None)
    for second in range(5000):
        recorder.record_event(Alert(message=f"alert {second:04} " * 5), float(second))
        recorder.tend(float(second))
        if second % 100 == 0:
            assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= 100_000
    recorder.close()
    kept = decisions(tmp_path)
    assert kept[-1].event.message.startswith("alert 4999") and len(kept) > 500
    assert Counter(decision.rerun for decision in kept).keys() == {"not_rerun"}


def test_pymavlink_reads_the_tlog(tmp_path):
    recorder, framer = Recorder(tmp_path, 10**6, START, 0.0, None), Framer()
    frame = framer.encode(mavlink.MAVLink_heartbeat_message(2, 3, 0, 0, 3, 3), 7, 1)
    recorder.record_input(Received(1.0, 0, b"noise" + frame[:5]))
    recorder.record_input(Received(2.0, 0, frame[5:]))
    recorder.record_frame(framer.encode(mavlink.MAVLink_statustext_message(6, b"hi"), 7, 191), 4.5)
    recorder.close()
    reader = mavutil.mavlogfile(str(next(tmp_path.glob("*.tlog"))))
    heard, said = reader.recv_msg(), reader.recv_msg()
    reader.close()
    assert (heard.get_type(), heard.get_srcSystem(), said.text) == ("HEARTBEAT", 7, "hi")
    assert said._timestamp - heard._timestamp == pytest.approx(2.5, abs=1e-3)


def test_a_log_that_cannot_be_written_resumes_when_it_can(tmp_path):
    folder = tmp_path / "logs"
    folder.write_text("in the way")
    recorder = Recorder(folder, 10**6, START, 0.0, None)
    recorder.record_event(Alert(message="lost"), 1.0)
    folder.unlink()
    recorder.tend(60.0)
    recorder.record_event(Alert(message="kept"), 61.0)
    recorder.close()
    gap, kept = Replay(folder)
    assert "missing" in gap.text and kept.event.message == "kept"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is not a warmtour flight log"),
        (b"warmtour flight log\n\x09\x00", "has format 9"),
        (b"warmtour flight log\n\x01\x00\x02\x00\x00\x00" + msgspec.msgpack.encode("x"), "damaged"),
    ],
)
def test_a_file_that_is_no_log_gets_a_message(tmp_path, capsys, content, message):
    (tmp_path / "x.wtlog").write_bytes(content)
    assert main(["replay", str(tmp_path / "x.wtlog")]) == 2
    assert message in capsys.readouterr().err
