"""Reading tables and headers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from . import _native, _options
from ._errors import FitsheapError
from ._monitor import Monitor, warn
from ._options import File

if TYPE_CHECKING:
    import pyarrow as pa


def _check_hdu(hdu: int | str | None) -> None:
    if isinstance(hdu, int) and hdu < 0:
        raise FitsheapError(f"there is no HDU {hdu}; they count from 0")


def _open(
    file: File,
    hdu: int | str | None,
    columns: Iterable[str] | None,
    rows: slice | range | None,
    checksum: bool,
    as_stored: bool,
    progress: bool,
) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    import pyarrow as pa

    _check_hdu(hdu)
    monitor = Monitor(progress)
    reader = _native.Reader(
        _options.file(file, "read"), hdu, _options.names(columns), checksum, as_stored, monitor
    )
    if rows is not None and (not isinstance(rows, slice | range) or rows.step not in (None, 1)):
        raise FitsheapError("rows must be a slice with no step, such as slice(0, 100)")
    start, end, _ = (slice(None) if rows is None else slice(rows.start, rows.stop)).indices(
        reader.table_rows()
    )
    reader.select_rows(start, end)
    early = reader.notices()
    warn(early)

    def batches() -> Iterator[pa.RecordBatch]:
        with monitor:
            done = 0
            while (found := reader.next_batch(Monitor())) is not None:
                batch = pa.record_batch(found)
                done += batch.num_rows
                monitor.update("reading", done / (end - start))
                yield batch
        warn(reader.notices()[len(early) :])

    return pa.schema(reader.schema()), batches()


def read(
    file: File,
    hdu: int | str | None = None,
    *,
    columns: Iterable[str] | None = None,
    rows: slice | range | None = None,
    checksum: bool = False,
    as_stored: bool = False,
    progress: bool = False,
) -> pa.Table:
    """Reads a binary table, by default the first, as a `pyarrow.Table`.

    `hdu` is a number or an EXTNAME. Only the chosen columns and rows are read. `checksum` warns
    of a bad one. A table that fitsheap wrote gets its names, nesting and types back, unless
    `as_stored`.

    >>> _ = fitsheap.write("lc.fits", {"id": [1, 2], "flux": [[1.5, 2.5], [3.5]]})
    >>> fitsheap.read("lc.fits", columns=["flux"], rows=slice(1, None)).to_pylist()
    [{'flux': [3.5]}]
    """
    import pyarrow as pa

    schema, batches = _open(file, hdu, columns, rows, checksum, as_stored, progress)
    return pa.Table.from_batches(list(batches), schema)


def read_batches(
    file: File,
    hdu: int | str | None = None,
    *,
    columns: Iterable[str] | None = None,
    rows: slice | range | None = None,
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


def read_header(file: File, hdu: int | str | None = None) -> dict[str, Any]:
    """The cards of any HDU, by default the first table's. Commentary is a list of lines.

    >>> _ = fitsheap.write("lc.fits", {"id": [1]}, header={"EXPTIME": (30.0, "seconds")})
    >>> fitsheap.read_header("lc.fits")["EXPTIME"]
    30.0
    """
    _check_hdu(hdu)
    header: dict[str, Any] = {}
    for keyword, value, is_commentary in _native.header(
        _options.file(file, "read"), hdu, Monitor()
    ):
        if is_commentary:
            header.setdefault("HISTORY" if keyword == "HISTORY" else "COMMENT", []).append(value)
        elif keyword not in ("COMMENT", "HISTORY"):
            header.setdefault(keyword, value)
    return header
