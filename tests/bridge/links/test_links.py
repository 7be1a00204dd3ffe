import os
import pty
import socket
import time

import pytest

from mavlink_bridge.links import LinkError, open_link, streams


@pytest.fixture
def opened(monkeypatch):
    monkeypatch.setattr(streams, "RETRY_S", 0.01)
    made = []
    yield lambda url: made.append(open_link(url)) or made[-1]
    for link in made:
        link.close()


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(step):
    deadline = time.monotonic() + 30
    while not (result := step()):
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return result


def carries(sender, receiver, data):
    def step():
        sender.read()
        sender.write(data)
        return data in receiver.read()

    return eventually(step)


def test_a_udp_listener_answers_everyone_that_it_has_heard(opened):
    port = free_port(socket.SOCK_DGRAM)
    listener = opened(f"udpin:127.0.0.1:{port}")
    callers = [opened(f"udpout:127.0.0.1:{port}") for _ in range(2)]
    for caller, name in zip(callers, (b"one", b"two"), strict=True):
        assert carries(caller, listener, name)
    listener.write(b"both")
    assert [eventually(caller.read) for caller in callers] == [b"both", b"both"]


def test_a_link_that_sends_to_loopback_listens_nowhere_else(opened):
    port = free_port(socket.SOCK_DGRAM)
    listener, caller = opened(f"udpin:127.0.0.1:{port}"), opened(f"udpout:127.0.0.1:{port}")
    assert carries(caller, listener, b"hello")
    with socket.fromfd(caller.fileno(), socket.AF_INET, socket.SOCK_DGRAM) as same:
        assert same.getsockname()[0] == "127.0.0.1"


def test_a_tcp_client_waits_for_its_server_and_outlives_it(opened):
    port = free_port()
    client = opened(f"tcp:127.0.0.1:{port}")
    assert client.read() == b""
    assert client.problem
    for greeting in (b"first", b"second"):
        server = opened(f"tcpin:127.0.0.1:{port}")
        assert carries(client, server, greeting)
        assert carries(server, client, greeting)
        assert client.problem is None
        server.close()
        eventually(lambda: not client.read() and client.problem)


def test_a_tcp_server_takes_a_new_client_when_the_old_one_leaves(opened):
    port = free_port()
    server = opened(f"tcpin:127.0.0.1:{port}")
    for greeting in (b"first", b"second"):
        client = opened(f"tcp:127.0.0.1:{port}")
        assert carries(client, server, greeting)
        client.close()


def test_a_serial_port_may_appear_late_vanish_and_return(opened, tmp_path):
    device = tmp_path / "serial0"
    link = opened(f"{device},57600")
    assert (link.read(), link.fileno()) == (b"", -1)
    every_byte = bytes(range(256))
    for _ in range(2):
        far_end, near_end = pty.openpty()
        device.symlink_to(os.ttyname(near_end))
        eventually(lambda: not link.read() and link.problem is None)
        link.write(every_byte)
        assert os.read(far_end, 1000) == every_byte
        os.write(far_end, every_byte)
        assert eventually(link.read) == every_byte
        device.unlink()
        os.close(near_end)
        os.close(far_end)
        eventually(lambda: not link.read() and link.problem)


def test_a_choked_serial_port_drops_frames_and_never_blocks(opened):
    far_end, near_end = pty.openpty()
    link = opened(os.ttyname(near_end))
    for _ in range(5000):
        link.write(bytes(200))
    assert link.problem is None
    os.close(near_end)
    os.close(far_end)


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("", "udpin:HOST:PORT"),
        ("udpin:14550", "udpin:HOST:PORT"),
        ("udp://127.0.0.1:14550", "not understood"),
        ("tcp:127.0.0.1:70000", "port 70000"),
        ("/dev/serial0,fast", "no baud rate"),
        (__file__, "no serial device"),
    ],
)
def test_a_bad_url_is_named_with_its_fix(url, words):
    with pytest.raises(LinkError, match=words):
        open_link(url)


def test_a_port_in_use_is_an_error(opened):
    url = f"udpin:127.0.0.1:{free_port(socket.SOCK_DGRAM)}"
    opened(url)
    with pytest.raises(LinkError, match="cannot listen"):
        open_link(url)
