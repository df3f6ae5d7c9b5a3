"""The keywords that the writing functions share."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypedDict

from . import _header, _native, _schema
from ._errors import FitsheapError
from ._files import Path
from ._help import explained


@explained()
class LayoutOptions(TypedDict, total=False):
    """The keywords that say how a table is laid out and its file is written."""

    layout: Literal["packed", "aligned", "dedup", "compact", "overlap"]
    align: int | None
    order: Literal["row", "column"]
    descriptor: Literal["auto", "p", "q", "P", "Q"]
    heap_start: Literal["rows", "aligned", "block"] | int
    wide: Literal["both", "base26", "hierarch"] | None
    checksum: bool
    overwrite: bool
    sync: bool
    dedup_budget: int
    spill_dir: Path | None
    progress: bool


class ColumnOptions(LayoutOptions, total=False):
    """The layout options, and which columns are written and how."""

    columns: Iterable[str] | None
    exclude: Iterable[str]
    units: Mapping[str, Any]
    types: Mapping[str, str]
    non_ascii: Literal["escape", "bytes", "refuse"]


class TableOptions(ColumnOptions, total=False):
    """The column options, and what describes a new table."""

    schema: Iterable[_schema.Column] | None
    extname: str | None
    extver: int | None
    header: Any


class FileOptions(LayoutOptions, total=False):
    """The layout options, and how a file begins."""

    primary_header: Any
    append: bool


@explained()
class WriteOptions(TableOptions, FileOptions, total=False):
    """All the keywords of `fitsheap.write`."""


def names(given: Iterable[str] | None) -> list[str] | None:
    """One name may stand for a list of one."""
    return None if given is None else [given] if isinstance(given, str) else list(given)


def _units(given: Mapping[str, Any]) -> dict[str, str]:
    return {name: _schema.unit_text(unit) for name, unit in dict(given).items()}


_MADE_PLAIN: dict[str, Any] = {
    "columns": names,
    "exclude": names,
    "units": _units,
    "types": dict,
    "schema": _schema.parts,
    "primary_header": _header.records,
}


def keywords(given: Mapping[str, Any], allowed: type) -> dict[str, Any]:
    """What `_native.Options` takes, in a form that can be used again and sent to a worker."""
    for name in given.keys() - allowed.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    plain = {name: value for name, value in given.items() if value is not None}
    for name in plain.keys() & _MADE_PLAIN.keys():
        try:
            plain[name] = _MADE_PLAIN[name](plain[name])
        except TypeError as cause:
            raise FitsheapError(f"{name} has a value of the wrong kind: {cause}") from None
    plain["header"] = _header.records(
        plain.get("header"), plain.pop("extname", None), plain.pop("extver", None)
    )
    return plain


def native(given: Mapping[str, Any], allowed: type) -> _native.Options:
    return _native.Options(keywords(given, allowed))
