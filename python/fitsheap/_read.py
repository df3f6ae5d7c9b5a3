"""Reading tables and headers."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, TypeAlias

from . import _files, _native, _options, _schema
from ._errors import FitsheapError
from ._files import File, Hdu, HduChoice
from ._header import Header
from ._help import READING, explained
from ._monitor import Monitor, announce
from ._schema import Column

if TYPE_CHECKING:
    import pyarrow as pa

Rows: TypeAlias = slice | range | Iterable[int] | None


def _chosen(rows: slice | Iterable[int], count: int) -> tuple[int, int] | list[int]:
    """A span, or a list of indices from 0."""
    if isinstance(rows, slice | range):
        if rows.step not in (None, 1):
            raise FitsheapError(
                "rows must be a slice with no step, such as slice(0, 100), or a list of numbers"
            )
        start, end, _ = slice(rows.start, rows.stop).indices(count)
        return start, max(start, end)
    try:
        given = list(rows.tolist() if hasattr(rows, "tolist") else rows)
        if given and all(type(row).__name__ in ("bool", "bool_") for row in given):
            if len(given) != count:
                raise FitsheapError(f"the mask has {len(given)} rows, and the table {count}")
            return [index for index, is_chosen in enumerate(given) if is_chosen]
        indices = list(map(operator.index, given))
    except TypeError:
        raise FitsheapError("rows must be a slice or a list of whole numbers") from None
    for index in indices:
        if not -count <= index < count:
            raise FitsheapError(f"there is no row {index}; the table has {count}, counted from 0")
    return [index % count for index in indices]


def _open(
    file: File,
    hdu: HduChoice,
    columns: Iterable[str] | None,
    rows: Rows,
    checksum: bool,
    as_stored: bool,
    progress: bool,
) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    import pyarrow as pa

    monitor, choice, chosen = Monitor(progress), _files.choice(hdu), None
    with _files.reading(file) as opened:
        source = _files.listed_source(opened, hdu) or _native.Source(opened)
        if rows is not None and (count := _native.count_rows(source, choice, monitor)) is not None:
            chosen = _chosen(rows, count)
        names = _options.names(columns)
        reader = _native.Reader(source, choice, names, chosen, checksum, as_stored, monitor)
    if isinstance(chosen, tuple):
        total = chosen[1] - chosen[0]
    else:
        total = reader.table_rows() if chosen is None else len(chosen)
    early = reader.notices()
    announce(early)

    def batches() -> Iterator[pa.RecordBatch]:
        with monitor:
            done = 0
            while (found := reader.next_batch(Monitor())) is not None:
                batch = pa.record_batch(found)
                done += batch.num_rows
                monitor.update("reading", done / total)
                yield batch
        announce(reader.notices()[len(early) :])

    try:
        return pa.schema(reader.schema()), batches()
    except Exception as cause:  # noqa: BLE001 (Arrow's exporter raises no narrower class)
        raise FitsheapError(
            f"Arrow cannot carry a column's name ({cause}); read it with as_stored=True"
        ) from None


@explained(meanings=READING)
def read(
    file: File,
    hdu: HduChoice = None,
    *,
    columns: Iterable[str] | None = None,
    rows: Rows = None,
    checksum: bool = False,
    as_stored: bool = False,
    progress: bool = False,
) -> pa.Table:
    """Reads a binary table, by default the first, as a `pyarrow.Table`.

    The table carries its columns' forms and all its cards, and `write` keeps them.

    >>> _ = fitsheap.write("lc.fits", {"id": [1, 2], "flux": [[1.5, 2.5], [3.5]]})
    >>> fitsheap.read("lc.fits", columns=["flux"], rows=slice(1, None)).to_pylist()
    [{'flux': [3.5]}]
    """
    import pyarrow as pa

    schema, batches = _open(file, hdu, columns, rows, checksum, as_stored, progress)
    return pa.Table.from_batches(list(batches), schema)


@explained(meanings=READING)
def read_batches(
    file: File,
    hdu: HduChoice = None,
    *,
    columns: Iterable[str] | None = None,
    rows: Rows = None,
    checksum: bool = False,
    as_stored: bool = False,
    progress: bool = False,
) -> pa.RecordBatchReader:
    """As `read`, but in batches of at most 32 MiB, for a table of any size.

    >>> _ = fitsheap.write("lc.fits", {"id": [1, 2]})
    >>> sum(batch.num_rows for batch in fitsheap.read_batches("lc.fits"))
    2
    """
    import pyarrow as pa

    return pa.RecordBatchReader.from_batches(
        *_open(file, hdu, columns, rows, checksum, as_stored, progress)
    )


def _records(file: File, hdu: HduChoice) -> bytes:
    with _files.reading(file) as opened:
        if isinstance(hdu, Hdu) and _files.listed_source(opened, hdu):
            return hdu._records
        return _native.header(opened, _files.choice(hdu), Monitor())


@explained(meanings=READING)
def read_header(file: File, hdu: HduChoice = None) -> Header:
    """The cards of any HDU, by default the first table's, as a dict that `header=` takes back.

    >>> _ = fitsheap.write("lc.fits", {"id": [1]}, header={"EXPTIME": (30.0, "seconds")})
    >>> header = fitsheap.read_header("lc.fits")
    >>> header["EXPTIME"], header.comments["EXPTIME"]
    (30.0, 'seconds')
    """
    return Header._of(_records(file, hdu))


@explained(meanings=READING)
def read_schema(file: File, hdu: HduChoice = None) -> list[Column]:
    """The columns of a binary table, by default the first, as `schema=` takes them.

    >>> _ = fitsheap.write("lc.fits", {"flux": [[1.5]]}, units={"flux": "Jy"})
    >>> fitsheap.read_schema("lc.fits")
    [Column('flux', 'PD', unit='Jy')]
    """
    return _schema.described_by(_records(file, hdu))


def hdus(file: File) -> list[Hdu]:
    """Lists the HDUs of a file.

    >>> _ = fitsheap.write("lc.fits", {"id": [1, 2]}, extname="LC")
    >>> for hdu in fitsheap.hdus("lc.fits"):
    ...     print(hdu)
    0: image: no data
    1: binary table 'LC', version 1: 2 rows
    """
    with _files.reading(file) as opened:
        found = _native.hdus(opened, Monitor())
    anchored = _files.anchored(opened)
    source = anchored, _native.Source(anchored)
    return [
        Hdu(index, kind, name, version, rows, None if axes is None else tuple(axes), cards, source)
        for index, (kind, name, version, rows, axes, cards) in enumerate(found)
    ]
