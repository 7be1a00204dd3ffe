"""Zip archives (KMZ and xlsx) within limits, whatever their headers claim."""

import io
import zipfile
import zlib

from planner.errors import InputError
from planner.formats import limits

BROKEN = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)
DAMAGED = "is a damaged or cut-off archive; save or download it again"


class Archive:
    """`names` are its files, without the copies that macOS adds. Any other content has none."""

    def __init__(self, content: bytes) -> None:
        self.is_zip = content.startswith((b"PK\x03\x04", b"PK\x05\x06"))
        self.names: list[str] = []
        self._unpacked = 0
        if self.is_zip:
            limits.require_at_most(content.count(b"PK\x01\x02"), limits.ARCHIVE_MEMBERS, "files")
            try:
                self._zip = zipfile.ZipFile(io.BytesIO(content))
            except BROKEN:
                raise InputError(DAMAGED) from None
            self.names = [name for name in self._zip.namelist() if "__MACOSX" not in name]

    def read(self, name: str) -> bytes:
        member = self._zip.getinfo(name)
        self._unpacked += member.file_size
        limits.require_at_most(self._unpacked, limits.UNPACKED_BYTES, "bytes once unpacked")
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
