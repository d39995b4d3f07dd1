"""The files in folders and archives, and the contents of compressed files."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO

import pyarrow as pa

from wording import printable

from .limits import Budget
from .table import TableError
from .workbook import is_workbook

_DEEPEST = 4
_PIECE = 1 << 24
_COMPRESSED: dict[bytes, Callable[[BinaryIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}
_DAMAGE = (
    *(zipfile.BadZipFile, tarfile.TarError, lzma.LZMAError, zlib.error, pa.ArrowException),
    *(OSError, EOFError, RuntimeError, ValueError, OverflowError),
)
_LITTER = re.compile(
    r"\.(?!\.?$).*|~\$.*|__MACOSX|_SUCCESS|(_common)?_metadata|Thumbs\.db|desktop\.ini"
)


def files_in(folder: Path) -> list[Path]:
    """The files at any depth, by name, without those that programs leave behind."""

    def refuse(error: OSError) -> None:
        raise error

    walk = os.walk(folder, onerror=refuse)
    found = (Path(parent, name) for parent, _, names in walk for name in names)
    kept = (x for x in found if not _is_litter(x.relative_to(folder).as_posix()))
    return sorted(x for x in kept if x.is_file() or not x.exists())  # a broken link is refused


def unpacked(stream: BinaryIO, budget: Budget, depth: int = 0) -> Iterator[tuple[str, BinaryIO]]:
    """Each file that the stream holds, with its name there. A plain file holds itself, unnamed."""
    budget.spend_file()
    if not stream.seekable():
        stream = _contents(stream, budget, "The file has at least")
    start = stream.read(512)
    stream.seek(0)
    members = _members(stream, start, budget)
    if members is None:
        stream.seek(0)
        yield "", stream
        return
    if depth == _DEEPEST:
        raise TableError(f"Archives lie more than {_DEEPEST} deep in one another. Unpack them.")
    for name, member in members:
        for inner, file in unpacked(member, budget, depth + 1):
            yield "/".join(filter(None, (name, inner))), file


def _members(
    stream: BinaryIO, start: bytes, budget: Budget
) -> Iterator[tuple[str, BinaryIO]] | None:
    for magic, opened in _COMPRESSED.items():
        if re.match(magic, start):
            with _refusing_damage():
                return iter([("", _contents(opened(stream), budget))])
    if start[257:263] in (b"ustar\0", b"ustar "):
        return _in_tar(stream, budget)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with _refusing_damage("The file is not a workbook that can be opened, nor an archive"):
            archive = zipfile.ZipFile(stream)
        return None if is_workbook(archive) else _in_zip(archive, budget)
    return None


def _in_zip(archive: zipfile.ZipFile, budget: Budget) -> Iterator[tuple[str, BinaryIO]]:
    members = [
        x for x in archive.infolist() if not (x.filename.endswith("/") or _is_litter(x.filename))
    ]
    budget.allow_bytes(sum(member.file_size for member in members), "The archive unpacks to")
    for member in sorted(members, key=lambda x: x.filename):
        with _refusing_damage(), archive.open(member) as file:
            contents = _contents(file, budget)
        yield _shown(member.filename), contents


def _in_tar(stream: BinaryIO, budget: Budget) -> Iterator[tuple[str, BinaryIO]]:
    with _refusing_damage(), tarfile.open(fileobj=stream, mode="r:") as archive:
        for member in archive:
            if member.isfile() and not _is_litter(member.name):
                yield _shown(member.name), _contents(archive.extractfile(member), budget)


def _contents(file: Any, budget: Budget, what: str = "The file unpacks to at least") -> BinaryIO:
    """Read piece by piece, for the size that a file declares may be false."""
    contents = io.BytesIO()
    while piece := file.read(_PIECE):
        budget.allow_bytes(contents.tell() + len(piece), what)
        contents.write(piece)
    contents.seek(0)
    return contents


@contextmanager
def _refusing_damage(fault: str = "The file cannot be unpacked") -> Iterator[None]:
    try:
        yield
    except TableError:
        raise
    except _DAMAGE:
        raise TableError(
            f"{fault}: it may be damaged, cut short, or locked with a password. Export it again."
        ) from None


def _is_litter(name: str) -> bool:
    return any(map(_LITTER.fullmatch, PurePosixPath(name).parts))


def _shown(name: str) -> str:
    return printable(name.removeprefix("./")[:200])
