from os import PathLike
from typing import Any, Self, final

from ._monitor import Monitor

__all__ = [
    "VERSION",
    "Chunks",
    "Options",
    "Part",
    "Reader",
    "command",
    "compare",
    "concat",
    "coordinate",
    "fixtures",
    "header",
    "inspect",
    "repack",
    "work",
]

VERSION: str

@final
class Options:
    def __new__(
        cls,
        keywords: str,
        header: list[tuple[str, Any, str, bool]],
        primary_header: list[tuple[str, Any, str, bool]],
    ) -> Self: ...

@final
class Part:
    @staticmethod
    def in_place(table: object) -> Part: ...
    @staticmethod
    def streamed(schema: object, batches: object) -> Part: ...
    @staticmethod
    def records(batch: object, fields: str) -> Part: ...
    @staticmethod
    def at(path: str | PathLike[str]) -> Part: ...

@final
class Chunks:
    def __new__(cls, output: object, options: Options) -> Self: ...
    def add(self, part: Part, monitor: Monitor) -> None: ...
    def write(self, monitor: Monitor) -> tuple[str, str]: ...
    def append_to(
        self,
        path: str | PathLike[str],
        hdu: int | str | None,
        fill_missing: bool,
        options: Options,
        monitor: Monitor,
    ) -> tuple[str, str]: ...

@final
class Reader:
    def __new__(
        cls,
        file: object,
        hdu: int | str | None,
        columns: list[str] | None,
        checksum: bool,
        as_stored: bool,
        monitor: Monitor,
    ) -> Self: ...
    def table_rows(self) -> int: ...
    def select_rows(self, start: int, end: int) -> None: ...
    def schema(self) -> object: ...
    def next_batch(self, monitor: Monitor) -> object | None: ...
    def notices(self) -> list[str]: ...

def header(
    file: object, hdu: int | str | None, monitor: Monitor
) -> list[tuple[str, Any, bool]]: ...
def inspect(file: object, monitor: Monitor) -> tuple[tuple[str, str], str]: ...
def compare(file: object, monitor: Monitor) -> tuple[tuple[str, str], str]: ...
def repack(file: object, output: object, options: Options, monitor: Monitor) -> tuple[str, str]: ...
def concat(
    inputs: list[str],
    output: object,
    hdu: int | str | None,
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
