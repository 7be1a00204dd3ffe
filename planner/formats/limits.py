"""How much a file may hold. Each limit is checked before the work that it guards."""

from planner.errors import InputError

FILE_BYTES = 32 * 2**20
UNPACKED_BYTES = 64 * 2**20
ARCHIVE_MEMBERS = 10_000
POINTS = 100_000
ZONES = 200_000
ZONE_VERTICES = 500_000
MATRIX_NODES = 10_000
LINES = 500_000
COLUMNS = 10_001
CELLS = 5_000_000
ELEMENTS = 1_000_000
NESTING = 100
NAME_CHARACTERS = 100

TOO_DEEP = f"is nested deeper than the limit of {NESTING} levels; export it again"


def require_at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"holds more than the limit of {limit:,} {what}; split it or trim it")
