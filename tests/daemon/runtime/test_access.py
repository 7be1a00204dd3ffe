"""Which endpoints need keys. Nothing here opens a socket."""

import pytest

from planner import InputError
from planner.api.keys import make_certificate, read_signing_key
from planner.config import ApiSettings
from planner.daemon.runtime.access import checked_keys

BEYOND = ["tcp://*:5570", "tcp://0.0.0.0:5570", "tcp://[::]:5570", "tcp://eth0:5570"]


@pytest.mark.parametrize("endpoint", ["ipc:///run/x", "tcp://127.0.0.9:1", "tcp://[::1]:1"])
def test_loopback_needs_no_keys(endpoint):
    assert checked_keys(ApiSettings(control=endpoint, subscribe=(endpoint,))) is None


@pytest.mark.parametrize("endpoint", BEYOND)
@pytest.mark.parametrize("socket", ["control", "events", "subscribe"])
def test_beyond_loopback_needs_keys_or_an_explicit_setting(socket, endpoint):
    chosen = {socket: (endpoint,) if socket == "subscribe" else endpoint}
    with pytest.raises(InputError, match="beyond loopback"):
        checked_keys(ApiSettings(**chosen))
    assert checked_keys(ApiSettings(**chosen, insecure=True)) is None


def test_a_folder_of_public_keys_is_an_allow_list(tmp_path):
    (tmp_path / "crew").mkdir()
    _, secret = make_certificate(tmp_path / "drone")
    settings = ApiSettings(BEYOND[0], key_file=str(secret), clients=(str(tmp_path / "crew"),))
    with pytest.raises(InputError, match="no client could connect"):
        checked_keys(settings)
    for name in ("pilot", "medic"):
        make_certificate(tmp_path / "crew" / name)
    assert len(checked_keys(settings).clients) == 2 and secret.stat().st_mode & 0o077 == 0


def test_a_key_is_never_overwritten_or_quoted(tmp_path):
    make_certificate(tmp_path / "drone")
    with pytest.raises(InputError, match="exists already"):
        make_certificate(tmp_path / "drone")
    (tmp_path / "short").write_text("c0ffee")
    with pytest.raises(InputError, match="64 hex digits") as caught:
        read_signing_key(tmp_path / "short")
    assert "c0ffee" not in str(caught.value)
