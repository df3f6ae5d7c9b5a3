"""Paths, file objects, and the ways to choose an HDU."""

import contextlib
import io
import operator
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any, TypeAlias

from . import _native
from ._errors import FitsheapError
from ._header import Header

Path: TypeAlias = str | os.PathLike[str]
File: TypeAlias = Path | IO[bytes]


@dataclass(frozen=True)
class Hdu:
    """One entry of `hdus`. It can be given wherever an HDU is chosen.

    `kind` is ``"image"``, ``"binary table"``, ``"ASCII table"``, ``"compressed image"``,
    ``"compressed table"``, ``"random groups"`` or ``"other"``. `shape` is in NumPy's order.
    """

    index: int
    kind: str
    name: str | None
    version: int
    rows: int | None
    shape: tuple[int, ...] | None
    _records: bytes = field(default=b"", repr=False, compare=False)
    # The entries of one file share it, so that a loop over them opens the file once.
    _source: tuple[object, _native.Source] | None = field(default=None, repr=False, compare=False)

    @property
    def header(self) -> Header:
        """Its cards, as `read_header` gives them."""
        return Header._of(self._records)

    def __index__(self) -> int:
        return self.index

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_source": None}

    def __str__(self) -> str:
        rows = "1 row" if self.rows == 1 else f"{self.rows} rows"
        size = rows if self.rows is not None else self.shape or "no data"
        name = "" if self.name is None else f" {self.name!a}, version {self.version}"
        return f"{self.index}: {self.kind}{name}: {size}"


HduChoice: TypeAlias = int | str | tuple[str, int] | Hdu | None


def choice(hdu: HduChoice) -> int | str | tuple[str, int] | None:
    if hdu is None or isinstance(hdu, str):
        return hdu
    if isinstance(hdu, tuple):
        if len(hdu) != 2 or not isinstance(hdu[0], str):
            raise TypeError(f"an HDU is a number, a name, or a name and a version, not {hdu!r}")
        return hdu[0], operator.index(hdu[1])
    index = operator.index(hdu)
    if index < 0:
        raise FitsheapError(f"there is no HDU {index}; they count from 0")
    return index


def checked(given: File, method: str) -> object:
    """A path as text, or else a binary file object that has the method."""
    if isinstance(given, str | os.PathLike):
        return os.fsdecode(given)
    if isinstance(given, io.TextIOBase) or not hasattr(given, method):
        raise TypeError(f"expected a path or a binary file object, not {type(given).__name__}")
    return given


def anchored(file: object) -> object:
    """For a file that is used later, when the working folder may be another."""
    return os.path.join(os.getcwd(), file) if isinstance(file, str) else file


@contextlib.contextmanager
def reading(given: File) -> Iterator[object]:
    """A file object that can seek is put back where it was, so that it can be read again."""
    file: Any = checked(given, "read")
    start = file.tell() if getattr(file, "seekable", bool)() else None
    try:
        yield file
    finally:
        if start is not None:
            file.seek(start)


def listed_source(file: object, hdu: HduChoice) -> _native.Source | None:
    """The source that `hdus` made, if `hdu` is one of its entries for this file."""
    if isinstance(hdu, Hdu) and hdu._source and hdu._source[0] == anchored(file):
        return hdu._source[1]
    return None
