"""Zip archives within limits, whatever their headers claim."""

import io
import re
import zipfile
import zlib

from planner.errors import InputError
from planner.formats import limits

BROKEN = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)
DAMAGED = "is a damaged or cut-off archive; save or download it again"
_LITTER = re.compile(r"__MACOSX|(^|/)\.(_|DS_Store)|/$")


class Archive:
    """`names` are its files, without those that macOS adds. Any other content has none."""

    def __init__(self, content: bytes, unpacked: int = 0) -> None:
        self.is_zip = content.startswith((b"PK\x03\x04", b"PK\x05\x06"))
        self.names: list[str] = []
        self.unpacked = unpacked
        if self.is_zip:
            limits.require_at_most(content.count(b"PK\x01\x02"), limits.ARCHIVE_MEMBERS, "files")
            try:
                self._zip = zipfile.ZipFile(io.BytesIO(content))
            except BROKEN:
                raise InputError(DAMAGED) from None
            self.names = [name for name in self._zip.namelist() if not _LITTER.search(name)]

    def read(self, name: str) -> bytes:
        member = self._zip.getinfo(name)
        self.unpacked += member.file_size
        limits.require_at_most(self.unpacked, limits.UNPACKED_BYTES, "bytes once unpacked")
        if member.flag_bits & 1:
            raise InputError("is locked with a password; save it without one")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # Only deflate unpacks a bounded amount at a time.
            raise InputError("is packed in an unusual way; save it again as an ordinary zip")
        try:
            with self._zip.open(member) as stream:
                return stream.read(member.file_size + 1)
        except BROKEN:
            raise InputError(DAMAGED) from None
