"""Who may reach the daemon's sockets: loopback, or else a client on the allow-list."""

import ipaddress
import re
from pathlib import Path
from typing import NamedTuple

from planner.api.keys import read_key_pair, read_public_key
from planner.config import ApiSettings
from planner.errors import InputError


class Keys(NamedTuple):
    """The daemon's own pair, its clients' public keys, and that of the publishers it hears."""

    public: bytes
    secret: bytes
    clients: frozenset[bytes]
    publisher: bytes | None

    def __repr__(self) -> str:
        return "Keys(...)"

    def callback(self, _domain: str, key: bytes) -> bool:
        """ZeroMQ's authenticator asks this of each client. Without it, CURVE takes any key."""
        return key in self.clients


def is_local(endpoint: str) -> bool:
    if endpoint.startswith("ipc://"):
        return True
    address = re.fullmatch(r"tcp://\[?([^;\[\]]+)\]?:[\d*]+", endpoint)
    try:
        return bool(address and ipaddress.ip_address(address[1]).is_loopback)
    except ValueError:
        return bool(address and address[1] in ("localhost", "lo"))


def checked_keys(settings: ApiSettings) -> Keys | None:
    """The keys that are configured. Raises InputError if a socket would be open to strangers."""
    exposed = [] if settings.key_file else [settings.control, settings.events]
    for endpoint in (*exposed, *(() if settings.publisher_key_file else settings.subscribe)):
        if "://" not in endpoint:
            raise InputError(f"{endpoint!r} is not an endpoint such as tcp://127.0.0.1:5570")
        if not is_local(endpoint) and not settings.insecure:
            needed = "key_file and clients" if endpoint in exposed else "publisher_key_file"
            raise InputError(
                f"{endpoint} is beyond loopback, so anyone on the network could redirect the "
                f"drone; set {needed} under [api] (see `warmtour keys`), or insecure = true"
            )
    if settings.key_file is None:
        return None
    files = [f for name in settings.clients for f in _key_files(Path(name))]
    if not files:
        raise InputError("api.clients names no .key file, so no client could connect")
    publisher = settings.publisher_key_file
    return Keys(
        *read_key_pair(settings.key_file),
        frozenset(map(read_public_key, files)),
        read_public_key(publisher) if publisher else None,
    )


def _key_files(path: Path) -> list[Path]:
    return sorted(path.glob("*.key")) if path.is_dir() else [path]
