"""Standard output and error, such that neither a lost reader nor a narrow console ends a run."""

import codecs
import errno
import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

# A closed pipe or socket, a terminal that hung up, and what Windows says of a closed pipe
_READER_GONE = (errno.EPIPE, errno.ECONNRESET, errno.EIO, errno.EINVAL)
_PLAIN = {"−": "-", "–": "-", "×": "x", "²": "^2", "±": "+/-", "≤": "<=", "≥": ">=", "·": "*"}
_PLAIN |= {"“": '"', "”": '"', "…": "...", "£": "GBP ", "€": "EUR ", "₹": "INR "}


class LostReaderError(Exception):
    """Nobody reads a listing any more."""


class _Steady:
    """A stream that writes to nowhere once it has met one of those errors."""

    def __init__(self, stream: TextIO, errors: Iterable[int], stop: bool = False) -> None:
        self._stream, self._errors, self._stop = stream, set(errors), stop
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=__name__)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except OSError as error:
            self._lose(error)
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self._lose(error)

    def _lose(self, error: OSError) -> None:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), self._stream.fileno())
        if error.errno not in self._errors:
            raise error
        if self._stop:
            raise LostReaderError from error


@contextmanager
def steady_streams(stop_with_reader: bool) -> Iterator[None]:
    """Results may lose their reader, and notes may fail in any way, unnoticed by the command."""
    codecs.register_error(__name__, _respell)
    with ExitStack() as stack:
        out, err = (
            s or stack.enter_context(open(os.devnull, "w")) for s in (sys.stdout, sys.stderr)
        )
        results: Any = _Steady(out, _READER_GONE, stop_with_reader)
        notes: Any = _Steady(err, errno.errorcode)
        with redirect_stdout(results), redirect_stderr(notes):
            try:
                yield
            finally:
                with suppress(LostReaderError, OSError):
                    results.flush()


def write_utf8() -> None:
    """What is printed for another program keeps every letter, whatever the console's code page."""
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(encoding="utf-8", errors=__name__)


def _respell(error: UnicodeError) -> tuple[str, int]:
    """A symbol that the console lacks becomes its name, and any other letter its code."""
    import unicodedata

    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    if letter in "αγεζθλμνρσ":
        return unicodedata.name(letter).split()[-1].lower(), error.start + 1
    return _PLAIN.get(letter) or ascii(letter)[1:-1], error.start + 1
