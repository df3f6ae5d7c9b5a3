"""Writing tables."""

import os
import warnings
from typing import Any, Self, Unpack

from . import _native, _options
from ._errors import FitsheapError
from ._monitor import Monitor
from ._options import ColumnOptions, File, Path, WriteOptions
from ._results import Concatenated, Written


def _part(table: Any, *, copies: bool = False) -> _native.Part:
    from ._tables import part

    return part(table, copies=copies)


def write(destination: File, table: Any, **options: Unpack[WriteOptions]) -> Written:
    """Writes a table as a FITS file, in a form that astropy, fitsio and TOPCAT read rightly.

    The table is anything with ``__arrow_c_stream__``, a dict of columns, a list of rows, a NumPy
    structured array, an astropy table, an Awkward array, or the path of a Parquet, Arrow or JSON
    file or folder. A file at a path appears whole or not at all.

    The keywords are the flags of ``fitsheap import``; `WriteOptions` lists them. `header` and
    `primary_header` map keywords to values or to (value, comment), or are astropy headers.

    >>> table = {"name": ["Vega", "Deneb"], "flux": [[1.5, 2.5], [1.5, 2.5]]}
    >>> report = fitsheap.write("lc.fits", table, layout="compact", units={"flux": "Jy"})
    >>> report.rows, report.shared_bytes
    (2, 16)
    """
    chunks = _native.Chunks(
        _options.file(destination, "write"), _options.native(options, WriteOptions)
    )
    with Monitor(options.get("progress", False)) as monitor:
        chunks.add(_part(table), monitor)
        return Written._from(chunks.write(monitor))


class Writer:
    """Writes a table that comes in chunks, in linear time and bounded memory.

    It takes what `write` takes, and gives the same bytes. Chunks are matched by column name. Since
    the last may change a column's type, they wait in a temporary file beside the destination, or in
    `spill_dir`, until the end. After an exception the destination is as it was.

    >>> with fitsheap.Writer("big.fits") as writer:
    ...     for night in range(3):
    ...         writer.write({"night": [night], "flux": [[0.5] * night]})
    >>> writer.report.rows
    3
    """

    def __init__(self, destination: File, **options: Unpack[WriteOptions]) -> None:
        self._chunks: _native.Chunks | None = None
        self._report: Written | None = None
        self._progress, self._process = options.get("progress", False), os.getpid()
        output = _options.file(destination, "write")
        # The working folder may change before the end.
        output = os.path.join(os.getcwd(), output) if isinstance(output, str) else output
        self._chunks = _native.Chunks(output, _options.native(options, WriteOptions))

    def _open_chunks(self) -> _native.Chunks:
        if self._chunks is None:
            raise FitsheapError("the writer is closed; start a new one")
        if self._process != os.getpid():
            # Another thread may have held its lock at the fork.
            raise FitsheapError("the writer belongs to the process that this one was forked from")
        return self._chunks

    def write(self, chunk: Any) -> None:
        """Adds rows. A chunk that is refused here adds none, and the writer stays usable."""
        self._open_chunks().add(_part(chunk, copies=True), Monitor())

    def close(self) -> Written:
        """Writes the file. Leaving a ``with`` block does this."""
        if self._report is None:
            chunks, self._chunks = self._open_chunks(), None
            with Monitor(self._progress) as monitor:
                self._report = Written._from(chunks.write(monitor))
        return self._report

    def abort(self) -> None:
        """Drops the rows, and writes nothing."""
        self._chunks = None

    @property
    def report(self) -> Written:
        """What was written, once the writer is closed."""
        if self._report is None:
            raise FitsheapError("there is no report until the writer is closed")
        return self._report

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None and self._chunks is not None:
            self.close()
        self.abort()

    def __del__(self) -> None:
        if self._chunks is not None and self._process == os.getpid():
            warnings.warn(
                "a fitsheap.Writer was never closed, so it wrote nothing",
                RuntimeWarning,
                stacklevel=2,
            )


def append_rows(
    path: Path,
    table: Any,
    *,
    hdu: int | str | None = None,
    fill_missing: bool = False,
    **options: Unpack[ColumnOptions],
) -> Concatenated:
    """Adds rows to a table in a file, matching columns as `concat` does.

    This is atomic, so each call costs a copy of the whole file. For many chunks use `Writer`.

    >>> _ = fitsheap.write("log.fits", {"name": ["Vega"]})
    >>> fitsheap.append_rows("log.fits", {"name": ["Aldebaran"]}).rows
    2
    """
    native = _options.native(options, ColumnOptions)
    # The new rows are first made a plain table; the layout is that of the joined one.
    own = {
        name: value
        for name, value in options.items()
        if name == "spill_dir" or name not in _options.LayoutOptions.__annotations__
    }
    chunks = _native.Chunks(
        os.fspath(path),
        _options.native(own | {"overwrite": True, "wide": "hierarch"}, WriteOptions),
    )
    with Monitor(options.get("progress", False)) as monitor:
        chunks.add(_part(table), monitor)
        return Concatenated._from(chunks.append_to(path, hdu, fill_missing, native, monitor))
