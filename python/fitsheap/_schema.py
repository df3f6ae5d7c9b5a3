"""Columns that are described exactly."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from . import _native
from ._errors import FitsheapError
from ._header import value_and_comment


def unit_text(unit: Any) -> str:
    """An astropy unit in the standard's spelling, if it has one."""
    for style in ("fits", "generic"):
        try:
            return str(unit.to_string(style))
        except (AttributeError, ValueError):
            pass
    return str(unit)


@dataclass(frozen=True, repr=False)
class Column:
    """One column of a `schema=`. `format` is its TFORM, such as ``J``, ``20A``, ``13X`` or ``PE``.

    `unit` is TUNIT, as text or an astropy unit. `scale` and `zero` are TSCAL and TZERO: you give
    physical values, and the file stores ``(value - zero) / scale``. `null` is TNULL, the stored
    integer that stands for a missing value. `shape` is a cell's shape in NumPy's order, which is
    the reverse of TDIM. `display` is TDISP, `description` is TCOMM, and `comment` is the comment
    of the TTYPE card. `cards` maps other keywords, without their number, to a value or to a value
    and a comment. Write ``n`` for the number if more follows it, as in ``TCRVnA``.

    >>> schema = [fitsheap.Column("RA", "J", scale=1e-6, unit="deg", cards={"TLMIN": 0})]
    >>> fitsheap.write("events.fits", {"RA": [83.633212]}, schema=schema).naxis1
    4
    """

    __module__ = "fitsheap"

    name: str
    format: str
    _: KW_ONLY
    unit: Any = None
    scale: float | None = None
    zero: float | None = None
    null: int | None = None
    shape: tuple[int, ...] | None = None
    display: str | None = None
    description: str | None = None
    comment: str | None = None
    cards: Mapping[str, Any] = field(default_factory=dict, hash=False)
    # The header that it was read from, and its index there, for the order and spelling of cards.
    _source: tuple[bytes, int] | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        given = {
            key: value
            for key, value in vars(self).items()
            if key not in ("name", "format", "_source") and value is not None and value != {}
        }
        settings = "".join(f", {key}={value!r}" for key, value in given.items())
        return f"Column({self.name!r}, {self.format!r}{settings})"


def _parts(column: Column) -> dict[str, Any]:
    if not isinstance(column, Column):
        raise FitsheapError(f"a schema is a list of fitsheap.Column, and {column!r} is not one")
    cards = dict(column.cards or {})
    if column.description is not None:
        cards["TCOMM"] = (column.description, value_and_comment(cards.get("TCOMM"))[1])
    shape = (column.shape,) if isinstance(column.shape, int) else column.shape
    return vars(column) | {
        "unit": None if column.unit is None else unit_text(column.unit) or None,
        "dims": None if shape is None else list(shape)[::-1],
        "cards": [(root, *value_and_comment(given)) for root, given in cards.items()],
        "source": column._source,
    }


def parts(schema: Iterable[Column]) -> list[dict[str, Any]]:
    return [_parts(column) for column in schema]


def _column(cards: list[tuple[str, Any, str]], source: tuple[bytes, int]) -> Column:
    found: dict[str, tuple[Any, str]] = {}
    for root, value, comment in cards:
        found.setdefault(root, (value, comment))

    def take(root: str) -> Any:
        return found.pop(root, (None, ""))[0]

    name, comment = found.pop("TTYPE", ("", ""))
    tdim = take("TDIM")
    description, remark = found.get("TCOMM", (None, ""))
    if isinstance(description, str) and not remark:
        del found["TCOMM"]
    return Column(
        name,
        take("TFORM"),
        unit=take("TUNIT"),
        scale=take("TSCAL"),
        zero=take("TZERO"),
        null=take("TNULL"),
        shape=tdim and tuple(int(size) for size in reversed(tdim[1:-1].split(","))),
        display=take("TDISP"),
        description=description if isinstance(description, str) else None,
        comment=comment or None,
        cards={root: card if card[1] else card[0] for root, card in found.items()},
        _source=source,
    )


def described_by(header: bytes) -> list[Column]:
    return [_column(cards, (header, index)) for index, cards in enumerate(_native.columns(header))]
