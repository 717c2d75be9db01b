"""Members of zip and tar archives, read in place. Nothing is unpacked to disk."""

import io
import struct
import tarfile
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import IO, Any, cast

from myoarray._io import limits
from myoarray._io.binary import read_at
from myoarray._io.contents import Source, damaged
from myoarray._model.errors import InputError

_ZIP_ENCRYPTED = 1  # the bit in a member's flags


@dataclass(frozen=True)
class Member:
    size: int
    open: Callable[[], IO[bytes]]
    is_too_packed: bool = False
    """If so, opening it is refused."""


class _Window(io.RawIOBase):
    """A stretch of a file, as a file."""

    def __init__(self, file: IO[bytes], start: int, size: int) -> None:
        self._file, self._start, self._size, self._position = file, start, size, 0

    def seek(self, position: int, _whence: int = 0, /) -> int:
        self._position = position
        return position

    def tell(self) -> int:
        return self._position

    def read(self, count: int = -1, /) -> bytes:
        left = max(self._size - self._position, 0)
        self._file.seek(self._start + self._position)
        data = self._file.read(left if count < 0 else min(count, left))
        self._position += len(data)
        return data


class _Checked(io.RawIOBase):
    """A zip member that moves forwards by reading, so that its checksum is verified.

    The seek of Python 3.12 and 3.13.0 also lands astray once another member has been read.
    """

    def __init__(self, member: IO[bytes]) -> None:
        self._member = member

    def seek(self, position: int, _whence: int = 0, /) -> int:
        if position < self.tell():
            self._member.seek(0)
        while (left := position - self.tell()) > 0 and self.read(min(left, limits.BUFFER_BYTES)):
            pass
        return self.tell()

    def tell(self) -> int:
        return self._member.tell()

    def read(self, count: int = -1, /) -> bytes:
        return self._member.read(count)


def zip_members(source: Source) -> dict[str, Member]:
    archive = source.resources.enter_context(zipfile.ZipFile(source.file))
    entries = archive.infolist()
    limits.check_entries(len(entries))
    too_packed = {e for e in entries if e.file_size > limits.most_unpacked_bytes(e.compress_size)}
    others_bytes = sum(e.file_size for e in entries) - sum(e.file_size for e in too_packed)
    limits.check_expansion(others_bytes, source.size)

    def open_member(entry: zipfile.ZipInfo) -> Any:
        limits.check_expansion(entry.file_size, entry.compress_size)
        if entry.flag_bits & _ZIP_ENCRYPTED or entry.compress_type not in (
            zipfile.ZIP_STORED,
            zipfile.ZIP_DEFLATED,
        ):
            raise damaged("a member is encrypted, or packed by an unusual method")
        if entry.compress_type or entry.file_size <= limits.FREE_EXPANSION_BYTES:
            return _Checked(source.resources.enter_context(archive.open(entry)))
        # That would read all that lies between to seek, so a large member goes unverified.
        lengths = struct.unpack("<HH", read_at(source.file, entry.header_offset + 26, 4))
        start = entry.header_offset + 30 + sum(lengths)
        if start + entry.file_size > source.size:
            raise damaged("a member is larger than the archive")
        return _Window(source.file, start, entry.file_size)

    return {
        e.filename: Member(e.file_size, partial(open_member, e), e in too_packed) for e in entries
    }


def tar_members(source: Source) -> tuple[dict[str, Member], bool]:
    """The files of a tar archive by their bare names, and whether the archive is whole.

    A member that is cut short has what is left of it.
    """

    def window(start: int, size: int) -> IO[bytes]:
        return cast("IO[bytes]", _Window(source.file, start, size))

    members: dict[str, Member] = {}
    try:
        with tarfile.open(fileobj=window(0, source.size), mode="r:") as archive:
            for count, entry in enumerate(archive):
                limits.check_entries(count)
                size = min(entry.size, source.size - entry.offset_data)
                if size < 0 or entry.issparse():
                    raise damaged("a member of the archive has an impossible size")
                name = entry.name.replace("\\", "/").rpartition("/")[2]
                if entry.isfile() and not name.startswith("._"):  # macOS adds those
                    members[name] = Member(size, partial(window, entry.offset_data, size))
                if size < entry.size:
                    return members, False
    except (tarfile.TarError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        if not members:
            raise damaged("it is no tar archive, as an OT Bioelettronica file would be") from None
        return members, False
    return members, True
