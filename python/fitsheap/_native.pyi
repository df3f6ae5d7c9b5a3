from os import PathLike
from typing import Any, Self, TypeAlias, final

from ._monitor import Monitor

__all__ = [
    "VERSION",
    "Options",
    "Output",
    "Part",
    "Reader",
    "Source",
    "Table",
    "card",
    "cards",
    "columns",
    "command",
    "compare",
    "concat",
    "coordinate",
    "count_rows",
    "edited",
    "fixtures",
    "hdus",
    "header",
    "inspect",
    "metadata_for",
    "repack",
    "work",
    "write",
]

_Hdu: TypeAlias = int | str | tuple[str, int] | None

VERSION: str

@final
class Options:
    def __new__(cls, keywords: dict[str, Any]) -> Self: ...

@final
class Source:
    def __new__(cls, file: object) -> Self: ...

@final
class Part:
    @staticmethod
    def in_place(table: object) -> Part: ...
    @staticmethod
    def streamed(schema: object, batches: object) -> Part: ...
    @staticmethod
    def records(records: object, fields: list[tuple[str, str, int]]) -> Part | None: ...
    @staticmethod
    def at(path: str | PathLike[str]) -> Part: ...

@final
class Output:
    def __new__(cls, file: object, options: Options, monitor: Monitor) -> Self: ...
    def write_image(
        self,
        values: tuple[object, list[int]] | None,
        header: bytes,
        is_primary: bool,
        checksums: bool,
        monitor: Monitor,
    ) -> None: ...
    def copy(self, source: Source, hdu: _Hdu, changes: bytes, monitor: Monitor) -> None: ...
    def finish(self, monitor: Monitor) -> None: ...
    def release(self) -> None: ...

@final
class Table:
    @staticmethod
    def for_later(file: object, appends: bool, options: Options, monitor: Monitor) -> Table: ...
    @staticmethod
    def in_file(output: Output, options: Options, monitor: Monitor) -> Table: ...
    def add(self, part: Part, copies: bool, monitor: Monitor) -> None: ...
    def write_into(
        self, output: Output, header: bytes | None, finishes: bool, monitor: Monitor
    ) -> tuple[str, str]: ...
    def forget_file(self) -> None: ...
    def append_to(
        self,
        path: str | PathLike[str],
        hdu: _Hdu,
        fill_missing: bool,
        widen: bool,
        options: Options,
        monitor: Monitor,
    ) -> tuple[str, str]: ...

@final
class Reader:
    def __new__(
        cls,
        source: Source,
        hdu: _Hdu,
        columns: list[str] | None,
        rows: tuple[int, int] | list[int] | None,
        checksum: bool,
        as_stored: bool,
        monitor: Monitor,
    ) -> Self: ...
    def table_rows(self) -> int: ...
    def schema(self) -> object: ...
    def next_batch(self, monitor: Monitor) -> object | None: ...
    def notices(self) -> list[tuple[str, str | None, str]]: ...

def write(file: object, part: Part, options: Options, monitor: Monitor) -> tuple[str, str]: ...
def card(key: str, value: object, comment: str, is_copied: bool) -> bytes: ...
def cards(header: bytes) -> list[tuple[str, Any, str, bool]]: ...
def edited(header: bytes, removed: list[str], changes: bytes) -> bytes: ...
def metadata_for(header: bytes, space_padded: list[int]) -> dict[str, str]: ...
def columns(header: bytes) -> list[list[tuple[str, Any, str]]]: ...
def count_rows(source: Source, hdu: _Hdu, monitor: Monitor) -> int | None: ...
def header(file: object, hdu: _Hdu, monitor: Monitor) -> bytes: ...
def hdus(
    file: object, monitor: Monitor
) -> list[tuple[str, str | None, int, int | None, list[int] | None, bytes]]: ...
def inspect(file: object, monitor: Monitor) -> tuple[tuple[str, str], str]: ...
def compare(file: object, monitor: Monitor) -> tuple[tuple[str, str], str]: ...
def repack(file: object, output: object, options: Options, monitor: Monitor) -> tuple[str, str]: ...
def concat(
    inputs: list[str],
    output: object,
    hdu: _Hdu,
    fill_missing: bool,
    options: Options,
    monitor: Monitor,
) -> tuple[str, str]: ...
def fixtures(folder: str | PathLike[str], monitor: Monitor) -> tuple[int, int]: ...
def command(arguments: list[str]) -> int: ...
def coordinate(
    cluster: object, parts: int, path: str | PathLike[str], options: Options, monitor: Monitor
) -> tuple[str, str]: ...
def work(
    step: tuple[str, bytes], detail: str, part: Part | None, options: Options, monitor: Monitor
) -> tuple[str, bytes]: ...
