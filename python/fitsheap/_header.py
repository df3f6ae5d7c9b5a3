"""Headers of every kind, as the records that the library takes."""

import copy
import datetime
from collections.abc import Iterator, Mapping
from typing import Any, Self

from . import _native
from ._errors import FitsheapError

_COMMENTARY = ("COMMENT", "HISTORY")
_WITHOUT_VALUE = (*_COMMENTARY, "")
_PLAIN = {str, int, float, bool}


class Header(dict[str, Any]):
    """A header as a dict. It remembers its cards' comments, order and repeats, for `header=`.

    A keyword has its first value, and ``COMMENT`` and ``HISTORY`` are lists of lines. A value that
    you set may be a pair of a value and a comment; otherwise the card keeps its comment.
    """

    __module__ = "fitsheap"
    _records = b""

    @classmethod
    def _of(cls, records: bytes) -> Self:
        header = cls(_values(records))
        header._records = records
        return header

    @property
    def comments(self) -> dict[str, str]:
        """The comment of each keyword's first card."""
        cards = reversed(_native.cards(self._edited()))
        return {key: comment for key, _, comment, is_commentary in cards if not is_commentary}

    def copy(self) -> Self:
        return copy.copy(self)

    def __or__(self, other: Any) -> Self:  # type: ignore[override]
        joined = self.copy()
        joined.update(other)
        return joined

    def _edited(self) -> bytes:
        before = _values(self._records)
        removed = [key for key in before if key not in self]
        changes = {}
        for key, value in self.items():
            old = before.get(key, self)
            if type(old) is type(value) and old == value:
                continue
            changes[key] = value
            if isinstance(old, list):
                lines = _lines(value)
                if lines[: len(old)] == old:
                    changes[key] = lines[len(old) :]
                else:
                    removed.append(key)
        return _native.edited(self._records, removed, _from_mapping(changes, _is_whole(self)))


class CheckedHeader(Header):
    """Refuses a bad card when it is set, and not when all the rows have been written."""

    def __setitem__(self, key: str, value: Any) -> None:
        _from_mapping({key: value}, _is_whole(self))
        super().__setitem__(key, value)


def _values(records: bytes) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value, comment, is_commentary in _native.cards(records):
        if not is_commentary:
            if key not in _COMMENTARY:
                values.setdefault(key, value)
        elif key or comment:
            values.setdefault("HISTORY" if key == "HISTORY" else "COMMENT", []).append(comment)
    return values


def card_value(value: Any) -> Any:
    if isinstance(value, datetime.datetime) and value.tzinfo is not None:
        value = value.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, str):
        return str(value)
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if kind is None or getattr(value, "ndim", 0) > 0 or hasattr(value, "unit"):
        return None if type(value).__name__ == "Undefined" else value
    if hasattr(value, "mask") and value.mask:
        return None
    # By way of text, a single keeps its short form.
    return float(str(value)) if kind == "f" else str(value) if kind == "M" else value.item()


def value_and_comment(given: Any) -> tuple[Any, str]:
    value, comment = given if isinstance(given, tuple) and len(given) == 2 else (given, "")
    return card_value(value), comment or ""


def _lines(given: Any) -> list[Any]:
    return [] if given is None else [given] if isinstance(given, str) else list(given)


def _cards(key: str, given: Any, is_copied: bool) -> Iterator[bytes]:
    if not isinstance(key, str):
        raise FitsheapError(f"a keyword is text, and {key!r} is not")
    if key.upper() in _WITHOUT_VALUE:
        yield from (_native.card(key, line, "", is_copied) for line in _lines(given))
    else:
        yield _native.card(key, *value_and_comment(given), is_copied)


def _is_whole(header: Mapping[str, Any]) -> bool:
    """Whether it is all the header of some HDU, whose structural cards are then no mistake."""
    return "XTENSION" in header or "SIMPLE" in header


def _from_mapping(header: Mapping[str, Any], is_copied: bool) -> bytes:
    cards: list[bytes] = []
    for key, given in header.items():
        # Most cards need nothing done to them, and a small table's time goes to its cards.
        if type(given) in _PLAIN and type(key) is str and key.upper() not in _WITHOUT_VALUE:
            cards.append(_native.card(key, given, "", is_copied))
        else:
            cards.extend(_cards(key, given, is_copied))
    return b"".join(cards)


def _astropy_image(card: Any) -> bytes:
    # Its public image would mend a card that astropy faults, and warn of that.
    is_untouched = getattr(card, "_image", None) and not getattr(card, "_modified", True)
    image: str = card._image if is_untouched else card.image
    return (image + " " * (-len(image) % 80)).encode("latin-1", "replace")


def _fitsio_image(record: Mapping[str, Any]) -> bytes:
    key, value, comment = record.get("name") or "", record.get("value"), record.get("comment")
    if text := record.get("card_string"):
        image: bytes = text.ljust(80).encode("latin-1", "replace")
        # The text may be older than the value, or only the first of its records.
        found = _native.cards(image)
        if found and (found[0][3] or found[0][:3] == (key, value, comment or "")):
            return image
    if key.upper() in _WITHOUT_VALUE:
        return _native.card(key, value or comment or "", "", True)
    return _native.card(key, card_value(value), comment or "", True)


def _listed(entry: Any) -> bytes:
    if hasattr(entry, "rawkeyword"):
        return _astropy_image(entry)
    if isinstance(entry, Mapping):
        return _fitsio_image(entry)
    if not isinstance(entry, tuple | list) or len(entry) not in (2, 3):
        raise FitsheapError(f"a card is a keyword, a value and perhaps a comment, not {entry!r}")
    key, value, *comment = entry
    is_commentary = str(key).upper() in _WITHOUT_VALUE
    if comment:
        value = (value or comment[0]) if is_commentary else (value, comment[0])
    return b"".join(_cards(key, value, True))


def records(header: Any, extname: str | None = None, extver: int | None = None) -> bytes:
    """The name and the version take the place of the header's own."""
    if header is None:
        given = b""
    elif isinstance(header, Header):
        given = header._edited()
    elif hasattr(header, "cards"):
        given = b"".join(map(_astropy_image, header.cards))
    elif hasattr(header, "records"):
        given = b"".join(map(_fitsio_image, header.records()))
    elif hasattr(header, "keys"):
        given = _from_mapping(dict(header), _is_whole(header))
    else:
        given = b"".join(map(_listed, header))
    names = {"EXTNAME": extname, "EXTVER": extver}
    names = {key: value for key, value in names.items() if value is not None}
    if not names:
        return given
    cards, own = _from_mapping(names, False), _values(given) if given else {}
    if _is_whole(own) or names.keys() & own.keys():
        return _native.edited(given, [], cards)
    return cards + given
