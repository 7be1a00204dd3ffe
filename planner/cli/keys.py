"""`warmtour keys`: make keys for the sockets and for MAVLink signing."""

import getpass
import hashlib
import secrets
from argparse import ArgumentParser, Namespace
from pathlib import Path

from planner.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    kinds = parser.add_subparsers(title="kinds", metavar="KIND", required=True)
    curve = kinds.add_parser("zmq", help="a key pair for the daemon, or for one client")
    curve.add_argument("name", metavar="NAME", type=Path, help="writes NAME.key and .key_secret")
    curve.set_defaults(make=_curve)
    signing = kinds.add_parser("mavlink", help="the secret that signs MAVLink 2 frames")
    signing.add_argument("file", metavar="FILE", type=Path)
    signing.add_argument(
        "--passphrase",
        action="store_true",
        help="ask for the passphrase that the ground station was given, and derive the key from it",
    )
    signing.set_defaults(make=_signing)


def run(args: Namespace) -> int:
    args.make(args)
    return 0


def _curve(args: Namespace) -> None:
    from planner.api.keys import make_certificate

    public, secret = make_certificate(args.name)
    print(f"{secret}: keep this on the computer that it belongs to")
    print(f"{public}: give this to the other side")


def _signing(args: Namespace) -> None:
    from planner.api.keys import SIGNING_KEY_BYTES, write_signing_key

    key = secrets.token_bytes(SIGNING_KEY_BYTES)
    if args.passphrase:
        if not (passphrase := getpass.getpass("Passphrase: ")):
            raise InputError("the passphrase is empty")
        key = hashlib.sha256(passphrase.encode()).digest()
    write_signing_key(args.file, key)
    print(f"{args.file}: name this as signing_key_file under [mavlink]")
