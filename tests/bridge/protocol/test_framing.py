import pytest
from hypothesis import given
from hypothesis import strategies as st

from mavlink_bridge.protocol.framing import Framer, mavlink, with_ids
from mavlink_bridge.protocol.signing import TICKS_PER_S, Signing
from tests.bridge.frames import Peer, tlog_frames

KEY = bytes(range(32))


def test_recorded_frames_decode_as_pymavlink_decodes_them_and_encode_back(data):
    peer, names = Peer(), set()
    for name in ("ardupilot_safe_swap", "px4_replan_ok"):
        for _, frame in tlog_frames(data / "flights" / f"{name}.tlog"):
            theirs = peer.mav.decode(bytearray(frame))
            if theirs.get_type().startswith("UNKNOWN"):
                continue
            (packet,) = Framer().decode(frame)
            again = Framer().encode(packet.message, packet.system, packet.component)
            assert str(peer.mav.decode(bytearray(again))) == str(theirs)
            if frame[0] == 0xFD and theirs.get_type().startswith("MISSION"):
                assert again[5:-2] == frame[5:-2]
            names.add(theirs.get_type())
    assert {"MISSION_CURRENT", "STATUSTEXT", "BATTERY_STATUS", "FILE_TRANSFER_PROTOCOL"} <= names


def test_mission_ids_survive_the_trip():
    status = with_ids(
        mavlink.MAVLink_mission_current_message(3, 9), mission_id=2**32 - 1, fence_id=7
    )
    (packet,) = Framer().decode(Framer().encode(status, 1, 1))
    assert (packet.message.seq, packet.message.mission_id, packet.message.fence_id) == (
        3,
        2**32 - 1,
        7,
    )


def test_mavlink_1_is_understood():
    (packet,) = Framer().decode(Peer(7, 1).heartbeat(force_mavlink1=True))
    assert (packet.system, packet.message.autopilot) == (7, 3)


@given(st.lists(st.binary(max_size=30), min_size=8, max_size=8), st.integers(1, 50))
def test_noise_and_cut_frames_cost_no_whole_frame_however_the_stream_is_split(noises, size):
    peer, stream = Peer(), b""
    for clock_s, noise in enumerate(noises):
        stream += noise + peer.heartbeat()[:12] + peer.position(clock_s)
    stream += bytes(300)
    framer = Framer()
    packets = [
        p for at in range(0, len(stream), size) for p in framer.decode(stream[at : at + size])
    ]
    assert [packet.message.time_boot_ms for packet in packets] == list(range(0, 8000, 1000))


def test_signatures_agree_with_pymavlink_both_ways():
    peer, framer = Peer(key=KEY, timestamp=5000), Framer(Signing(KEY))
    (packet,) = framer.decode(peer.heartbeat())
    answer = framer.encode(packet.message, 1, 191)
    assert peer.mav.decode(bytearray(answer)).get_signed()
    assert int.from_bytes(answer[-12:-6], "little") > 5000


def test_unsigned_wrongly_signed_and_replayed_frames_are_dropped():
    framer, true = Framer(Signing(KEY)), Peer(key=KEY).heartbeat()
    frames = [Peer().heartbeat(), Peer(key=bytes(32)).heartbeat(), true, true]
    assert [len(framer.decode(frame)) for frame in frames] == [0, 0, 1, 0]
    assert framer.unsigned == 3


def test_a_wrong_key_dated_in_the_future_does_not_silence_the_real_sender():
    signing = Signing(KEY)
    framer, real = Framer(signing), Peer(key=KEY)
    assert framer.decode(real.heartbeat())
    assert not framer.decode(Peer(key=bytes(32), timestamp=2**40).heartbeat())
    assert framer.decode(real.heartbeat())
    assert signing.timestamp < 10


def test_a_recording_from_over_a_minute_ago_is_refused_after_a_restart():
    stored = 10**13
    framer = Framer(Signing(KEY, stored))
    assert not framer.decode(Peer(key=KEY, timestamp=stored - 61 * TICKS_PER_S).heartbeat())
    assert framer.decode(Peer(key=KEY, timestamp=stored - 59 * TICKS_PER_S).heartbeat())


def test_a_key_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="32 bytes, not 5"):
        Signing(b"short")
