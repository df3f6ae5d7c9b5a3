"""What the functions return. The fields are those of the command's ``--json``."""

import dataclasses
import functools
import html
import json
from dataclasses import dataclass, field
from typing import Any, Self


@functools.cache
def _field_types(kind: Any) -> dict[str, Any]:
    return {item.name: item.type for item in dataclasses.fields(kind)}


def _build(kind: Any, value: Any) -> Any:
    if isinstance(value, list):
        return [_build(kind.__args__[0], item) for item in value]
    if isinstance(value, dict):
        own = _field_types(kind)
        nested = {
            name: _build(own[name], item)
            for name, item in value.items()
            if type(item) in (list, dict)
        }
        return kind(**value | nested)
    return value


@dataclass(frozen=True, kw_only=True)
class _Printed:
    _text: str = field(default="", repr=False, compare=False)

    @classmethod
    def _from(cls, result: tuple[str, str], **more: str) -> Self:
        built: Self = _build(cls, json.loads(result[0]) | {"_text": result[1]} | more)
        return built

    def __repr__(self) -> str:
        return self._text


@dataclass(frozen=True, kw_only=True, repr=False)
class _Pictured(_Printed):
    svg: str

    def _repr_svg_(self) -> str:
        return self.svg

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self._text)}</pre>\n{self.svg}"


@dataclass(frozen=True)
class Emax:
    """The length of a variable column's longest array."""

    column: str
    emax: int


@dataclass(frozen=True, kw_only=True)
class Report:
    """The header values and byte counts of a table that was written."""

    naxis1: int
    naxis2: int
    theap: int
    pcount: int
    descriptor: str
    emax: list[Emax]
    header_bytes: int
    gap_bytes: int
    heap_bytes: int
    payload_bytes: int
    shared_bytes: int
    padding_bytes: int
    fill_bytes: int
    hdu_bytes: int
    nulls_made_empty: int
    budget_exhausted: bool
    notices: list[str]


@dataclass(frozen=True, kw_only=True, repr=False)
class Written(_Printed, Report):
    """A `Report`, with the number of columns and all the notices."""

    columns: int
    gzipped_bytes: int | None

    @property
    def rows(self) -> int:
        return self.naxis2

    @classmethod
    def _from(cls, result: tuple[str, str], **more: str) -> Self:
        fields = json.loads(result[0])
        built: Self = _build(cls, fields.pop("report") | fields | {"_text": result[1]})
        return built


@dataclass(frozen=True, kw_only=True, repr=False)
class Concatenated(Written):
    """What was written, and the number of tables that were joined."""

    parts: int


@dataclass(frozen=True)
class Breach:
    """A rule of the standard that a file breaks. Rows count from 1."""

    defect: str
    hdu: int
    row: int | None
    column: str | None
    occurrences: int
    message: str


@dataclass(frozen=True)
class InspectedColumn:
    name: str
    tform: str
    declared_emax: int | None
    real_emax: int | None


@dataclass(frozen=True)
class InspectedTable:
    hdu: int
    name: str | None
    naxis1: int
    naxis2: int
    theap: int
    pcount: int
    gap_bytes: int
    heap_bytes: int
    live_bytes: int
    shared_bytes: int
    dead_bytes: int
    arrays: int
    misaligned_arrays: int
    misaligned_bytes: int
    columns: list[InspectedColumn]
    astropy_safe: bool = True


@dataclass(frozen=True, kw_only=True, repr=False)
class Inspection(_Pictured):
    """A file's tables and breaches. `svg` is the map of its heaps."""

    file_bytes: int
    hdus: int
    tables: list[InspectedTable]
    breaches: list[Breach]
    notices: list[str]


@dataclass(frozen=True)
class LayoutCost:
    name: str
    file_bytes: int
    heap_bytes: int
    padding_bytes: int
    shared_bytes: int
    arrays: int
    aligned_arrays: int
    row_jumps: int
    column_jumps: int
    budget_exhausted: bool
    astropy_safe: bool = True


@dataclass(frozen=True)
class ColumnCost:
    name: str
    emax: int
    variable_bytes: int
    fixed_bytes: int


@dataclass(frozen=True)
class ComparedTable:
    hdu: int
    name: str | None
    layouts: list[LayoutCost]
    columns: list[ColumnCost]


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(_Pictured):
    """A file as it is and under each layout, and the advice. `svg` is the chart."""

    layouts: list[LayoutCost]
    tables: list[ComparedTable]
    recommended_layout: str | None
    recommendation: str
    notices: list[str]


@dataclass(frozen=True)
class RepackedTable:
    hdu: int
    name: str | None
    old_heap_bytes: int
    report: Report


@dataclass(frozen=True, kw_only=True, repr=False)
class Repacked(_Printed):
    """The sizes before and after, and each table that was laid out anew."""

    input_bytes: int
    output_bytes: int
    gzipped_bytes: int | None
    tables: list[RepackedTable]
    bad_checksums: list[Breach]
    notices: list[str]


@dataclass(frozen=True, kw_only=True, repr=False)
class Fixtures(_Printed):
    """The numbers of files in the folders ``valid`` and ``invalid``."""

    legal: int
    illegal: int
