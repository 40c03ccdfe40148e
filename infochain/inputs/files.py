"""Opening a user's file: the one place that checks it, decodes it and notes that it was read."""

import codecs
import gzip
import hashlib
import io
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, BinaryIO

from infochain.errors import InputError
from infochain.runtime.notices import notice

type PathLike = str | os.PathLike[str]
MAX_BYTES = 2**30

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_hashes: ContextVar[dict[str, str] | None] = ContextVar("hashes", default=None)


@contextmanager
def recording_inputs() -> Iterator[dict[str, str]]:
    """Gather the SHA-256 of every file read in the block, by absolute path."""
    hashes: dict[str, str] = {}
    token = _hashes.set(hashes)
    try:
        yield hashes
    finally:
        _hashes.reset(token)


def as_path(path: PathLike) -> Path:
    """The path, with `~` expanded."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, but got {path!r}.")
    return Path(path).expanduser()


def read_bytes(path: PathLike) -> bytes:
    """The file's contents, unpacked if it is gzipped."""
    with opened(path) as stream:
        return stream.read()


@contextmanager
def opened(path: PathLike) -> Iterator[BinaryIO]:
    """The same as a stream, for a file that is too large to hold beside its numbers."""
    file = as_path(path)
    try:
        if file.stat().st_size > MAX_BYTES:
            raise InputError(f"{file}: the file is larger than the limit of 1 GiB.")
        with file.open("rb") as raw:
            stream: Any = raw if raw.seekable() else io.BytesIO(raw.read())
            if (hashes := _hashes.get()) is not None:
                hashes[str(file.absolute())] = hashlib.file_digest(stream, "sha256").hexdigest()
            if peek(stream, 2) == b"\x1f\x8b":
                content = gzip.GzipFile(fileobj=stream).read(MAX_BYTES + 1)
                check_unpacked_size(file, len(content))
                stream = io.BytesIO(content)
            yield stream
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{file}: cannot be read: {getattr(error, 'strerror', None) or error}.") from None


def peek(stream: BinaryIO, count: int) -> bytes:
    """The first bytes, which show a file's format. The stream is left at its start."""
    stream.seek(0)
    start = stream.read(count)
    stream.seek(0)
    return start


def check_unpacked_size(file: PathLike, size: int) -> None:
    """Refuse a packed file that holds more bytes than the limit."""
    if size > MAX_BYTES:
        raise InputError(f"{file}: unpacked, the file is larger than the limit of 1 GiB.")


def decode(content: bytes, path: PathLike, *, quiet: bool = False) -> str:
    """Text with plain line ends. What is neither marked nor UTF-8 is taken for Windows-1252."""
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding not in ("utf-8", "utf-8-sig"):
            raise InputError(f"{path}: broken {encoding} text at byte {error.start}. Save it as UTF-8.") from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        if not quiet:
            notice(f"{path} is not UTF-8, and was read as Windows-1252. If names look wrong, save it as UTF-8.")
    text = text.rstrip("\0\x1a").replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file.")
    return text


def _encoding(content: bytes) -> str:
    """The encoding that the file marks. Unmarked UTF-16 shows in its zeros."""
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    head = content[:2000].rstrip(b"\0")
    if head.count(0) <= len(head) / 4:  # In UTF-16, half the bytes of digits and Latin letters are 0.
        return "utf-8"
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
