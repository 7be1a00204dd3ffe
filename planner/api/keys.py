"""Key files: CURVE certificates for the sockets, and the secret for MAVLink signing.

No error here quotes a file's content, so a key cannot reach a log.
"""

import os
from pathlib import Path

import zmq
from zmq.auth.certs import load_certificate
from zmq.utils import z85

from planner.errors import InputError

SIGNING_KEY_BYTES = 32
_CURVE_KEY_BYTES = 32


def make_certificate(name: Path) -> tuple[Path, Path]:
    """Write NAME.key, to hand out, and NAME.key_secret, to keep. They are ZeroMQ's own format."""
    public_path, secret_path = Path(f"{name}.key"), Path(f"{name}.key_secret")
    public, secret = (key.decode() for key in zmq.curve_keypair())
    if public_path.exists():
        raise InputError(f"{public_path} exists already; choose another name")
    shared = f'curve\n    public-key = "{public}"\n'
    _write_new(secret_path, f'{shared}    secret-key = "{secret}"\n', 0o600)
    _write_new(public_path, shared, 0o644)
    return public_path, secret_path


def read_public_key(path: str | Path) -> bytes:
    return _read_certificate(path)[0]


def read_key_pair(path: str | Path) -> tuple[bytes, bytes]:
    """The public and the secret key."""
    public, secret = _read_certificate(path)
    if secret is None:
        raise InputError(f"{path}: holds no secret key; give the .key_secret file")
    return public, secret


def write_signing_key(path: Path, key: bytes) -> None:
    _write_new(path, key.hex() + "\n", 0o600)


def read_signing_key(path: str | Path) -> bytes:
    try:
        key = bytes.fromhex(Path(path).read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    except ValueError:
        key = b""
    if len(key) != SIGNING_KEY_BYTES:
        raise InputError(f"{path}: a signing key is 64 hex digits; see `warmtour keys mavlink`")
    return key


def _read_certificate(path: str | Path) -> tuple[bytes, bytes | None]:
    try:
        public, secret = load_certificate(path)
        if all(len(z85.decode(key)) == _CURVE_KEY_BYTES for key in (public, secret or public)):
            return public, secret
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or 'no such file'}") from None
    except (ValueError, KeyError, IndexError):
        pass
    raise InputError(f"{path}: is not a key file; make one with `warmtour keys zmq NAME`")


def _write_new(path: Path, text: str, mode: int) -> None:
    try:
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "w") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already; choose another name") from None
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
