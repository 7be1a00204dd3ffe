"""Who may use the console: only its own page and, beyond loopback, only with a token."""

import hmac
import ipaddress
import re
import secrets
import socket
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from planner.errors import InputError

_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::\d{1,5})?")
_TOKEN = re.compile(r"[A-Za-z0-9_-]{16,200}")


class HttpRefusal(NamedTuple):
    status: int
    message: str


@dataclass(frozen=True)
class Access:
    """`host` is the address served on. The page's files hold no data, so they need no token."""

    host: str
    token: str | None

    @classmethod
    def for_host(cls, host: str, token_file: Path | None = None) -> "Access":
        if token_file is not None:
            return cls(host, _read_token(token_file))
        return cls(host, None if _is_loopback(host) else secrets.token_urlsafe(16))

    def address(self, port: int) -> str:
        """What to open. The token is in the fragment, which a browser sends to nobody."""
        address = _ip_address(self.host or "::")
        host = socket.gethostname() if address and address.is_unspecified else self.host
        fragment = f"#token={self.token}" if self.token else ""
        return f"http://{f'[{host}]' if ':' in host else host}:{port}/{fragment}"

    def refusal(self, headers: Mapping[str, str], is_api: bool) -> HttpRefusal | None:
        host = headers.get("Host", "").lower()
        if not self._is_our_host(host):
            return HttpRefusal(403, "the console does not answer to this name; use its IP address")
        if not is_api:
            return None
        is_same_origin = headers.get("Origin") in (None, f"http://{host}", f"https://{host}")
        if not is_same_origin or headers.get("Sec-Fetch-Site") in ("cross-site", "same-site"):
            return HttpRefusal(403, "only the console's own page may use it")
        given = headers.get("Authorization", "").removeprefix("Bearer ")
        if self.token and not (given.isascii() and hmac.compare_digest(given, self.token)):
            return HttpRefusal(401, "open the whole address that `warmtour console` printed")
        return None

    def _is_our_host(self, header: str) -> bool:
        """Any other name may be a stranger's that has been pointed at this machine."""
        parts = _HOST.fullmatch(header)
        if parts is None:
            return False
        name, machine = parts["ipv6"] or parts["name"], socket.gethostname().lower()
        if _is_loopback(self.host) or _is_loopback(name):
            return _is_loopback(name)
        return bool(_ip_address(name)) or name in (self.host.lower(), machine, f"{machine}.local")


def _ip_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    address = _ip_address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def _read_token(path: Path) -> str:
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            token = file.read(1000).strip()
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if not _TOKEN.fullmatch(token):
        raise InputError(f"{path}: a token is 16 to 200 letters, digits, - and _, on one line")
    return token
