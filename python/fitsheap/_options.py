"""The keywords that the writing functions share."""

import datetime
import io
import json
import operator
import os
from collections.abc import Iterable, Mapping
from typing import IO, Any, Literal, TypeAlias, TypedDict

from . import _native
from ._errors import FitsheapError

Path: TypeAlias = str | os.PathLike[str]
File: TypeAlias = Path | IO[bytes]
Card: TypeAlias = tuple[str, Any, str, bool]


class LayoutOptions(TypedDict, total=False):
    """How a table is laid out and its file written. Each is the command's flag of that name."""

    layout: Literal["packed", "aligned", "dedup", "compact"]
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
    """Those, and which columns are written and how."""

    columns: Iterable[str] | None
    exclude: Iterable[str]
    units: Mapping[str, Any]
    types: Mapping[str, str]
    non_ascii: Literal["escape", "bytes", "refuse"]


class WriteOptions(ColumnOptions, total=False):
    """All the keywords of `fitsheap.write`."""

    extname: str | None
    header: Any
    primary_header: Any
    append: bool


_DEFAULTS: dict[str, Any] = {
    "layout": "packed",
    "order": "row",
    "descriptor": "auto",
    "heap_start": "rows",
    "dedup_budget": 256,
    "non_ascii": "escape",
    "exclude": [],
    "units": {},
    "types": {},
}


def names(given: Iterable[str] | None) -> list[str] | None:
    """One name may stand for a list of one."""
    return None if given is None else [given] if isinstance(given, str) else list(given)


def file(given: File, method: str) -> object:
    """A path as text, or else a binary file object that has the method."""
    if isinstance(given, str | os.PathLike):
        return os.fsdecode(given)
    if isinstance(given, io.TextIOBase) or not hasattr(given, method):
        raise TypeError(f"expected a path or a binary file object, not {type(given).__name__}")
    return given


def unit_text(unit: Any) -> str:
    """An astropy unit in the standard's spelling, if it has one."""
    for style in ("fits", "generic"):
        try:
            return str(unit.to_string(style))
        except (AttributeError, ValueError):
            pass
    return str(unit)


def card_value(value: Any) -> Any:
    if isinstance(value, datetime.datetime) and value.tzinfo is not None:
        value = value.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(value, datetime.date):
        return value.isoformat()
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if kind is None or getattr(value, "ndim", 0) > 0 or hasattr(value, "unit"):
        return None if type(value).__name__ == "Undefined" else value
    # By way of text, a single keeps its short form.
    return float(str(value)) if kind == "f" else str(value) if kind == "M" else value.item()


def _cards(header: Any) -> list[Card]:
    if header is None:
        return []
    if hasattr(header, "cards"):
        kept = (card for card in header.cards if card.keyword or card.value)
        return [
            (card.keyword or "COMMENT", card_value(card.value), card.comment, True) for card in kept
        ]
    cards: list[Card] = []
    for key, given in dict(header).items():
        if key.upper() in ("COMMENT", "HISTORY"):
            cards += [(key, line, "", False) for line in names(given) or []]
        else:
            value, comment = given if isinstance(given, tuple) and len(given) == 2 else (given, "")
            cards.append((key, card_value(value), comment, False))
    return cards


def arguments(given: Mapping[str, Any], allowed: type) -> tuple[str, list[Card], list[Card]]:
    """What `_native.Options` takes, in a form that can be sent to a worker."""
    for name in given.keys() - allowed.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    options = _DEFAULTS | {name: value for name, value in given.items() if value is not None}
    header, primary = (
        _cards(options.pop("header", None)),
        _cards(options.pop("primary_header", None)),
    )
    if "extname" in options:
        header.insert(0, ("EXTNAME", options.pop("extname"), "", False))
    options |= {
        name: bool(options.get(name)) for name in ("checksum", "overwrite", "sync", "append")
    }
    options |= {name: names(options.get(name)) for name in ("columns", "exclude")}
    options |= {name: str(options[name]).lower() for name in ("descriptor", "heap_start")}
    options |= {
        "units": {name: unit_text(unit) for name, unit in options["units"].items()},
        "types": dict(options["types"]),
    }
    try:
        return json.dumps(options, default=_plain), header, primary
    except TypeError as cause:
        raise FitsheapError(f"an option has a value of the wrong kind: {cause}") from None


def _plain(value: Any) -> str | int:
    return os.fsdecode(value) if isinstance(value, os.PathLike) else operator.index(value)


def native(given: Mapping[str, Any], allowed: type) -> _native.Options:
    return _native.Options(*arguments(given, allowed))
