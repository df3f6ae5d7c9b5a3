"""Writing one table."""

import os
import warnings
from typing import Any, Self, Unpack

from . import _files, _header, _native, _options
from ._errors import FitsheapError
from ._files import File, HduChoice, Path
from ._header import CheckedHeader, Header
from ._help import explained
from ._monitor import Monitor
from ._options import ColumnOptions, WriteOptions
from ._results import Concatenated, Written


def part(table: Any, *, copies: bool = False) -> _native.Part:
    # NumPy and pyarrow are imported only when there is a table.
    from . import _tables

    return _tables.part(table, copies=copies)


@explained(WriteOptions)
def write(destination: File, table: Any, **options: Unpack[WriteOptions]) -> Written:
    """Writes a table as a FITS file, in a form that astropy, fitsio and TOPCAT read rightly.

    The table is anything with ``__arrow_c_stream__``, a dict of columns, a list of rows, a NumPy
    structured array, an astropy table or HDU, an Awkward array, or the path of a Parquet, Arrow or
    JSON file or folder. A file at a path appears whole or not at all.

    >>> table = {"name": ["Vega", "Deneb"], "flux": [[1.5, 2.5], [1.5, 2.5]]}
    >>> report = fitsheap.write("lc.fits", table, units={"flux": "Jy"})
    >>> report.rows, report.heap_bytes
    (2, 32)
    """
    file, native = _files.checked(destination, "write"), _options.native(options, WriteOptions)
    with Monitor(options.get("progress", False)) as monitor:
        return Written._from(_native.write(file, part(table), native, monitor))


class Closing:
    """What a `Writer` and a `FileWriter` share: they belong to one process, and must be closed."""

    _is_open = False
    _has_tried_closing = False
    _process = 0

    def _begin(self) -> None:
        self._is_open, self._process = True, os.getpid()

    def _check_open(self) -> None:
        if not self._is_open:
            raise FitsheapError("the writer is closed; start a new one")
        if self._process != os.getpid():
            # Another thread may have held its lock at the fork.
            raise FitsheapError("the writer belongs to the process that this one was forked from")

    def __enter__(self) -> Self:
        return self

    def __del__(self) -> None:
        if self._is_open and not self._has_tried_closing and self._process == os.getpid():
            warnings.warn(
                f"a fitsheap.{type(self).__name__} was never closed, so it wrote nothing",
                RuntimeWarning,
                stacklevel=2,
            )


@explained(WriteOptions)
class Writer(Closing):
    """Writes a table that comes in chunks, in linear time and bounded memory.

    It takes what `write` takes, and gives the same bytes. Chunks are matched by column name. With a
    `schema` each goes straight into the file. Without one the last may change a column's type, so
    they wait in a temporary file beside the destination, or in `spill_dir`, until the end. After an
    exception the destination is as it was.

    >>> with fitsheap.Writer("big.fits") as writer:
    ...     for night in range(3):
    ...         writer.write({"night": [night], "flux": [[0.5] * night]})
    ...     writer.header["NIGHTS"] = (3, "known only now")
    >>> writer.report.rows
    3
    """

    header: Header
    """The table's cards, which can be set until the writer is closed."""

    def __init__(self, destination: File, **options: Unpack[WriteOptions]) -> None:
        self._file = _files.anchored(_files.checked(destination, "write"))
        keywords = _options.keywords(options, WriteOptions)
        self._options = _native.Options(keywords)
        output = None
        if "schema" in keywords or not isinstance(self._file, str):
            output = _native.Output(self._file, self._options, Monitor())
        self._start(keywords, output, owns_file=True)

    @classmethod
    def _within(cls, output: _native.Output, keywords: dict[str, Any]) -> Self:
        writer = cls.__new__(cls)
        writer._options = _native.Options(keywords)
        writer._start(keywords, output, owns_file=False)
        return writer

    def _start(
        self, keywords: dict[str, Any], output: _native.Output | None, owns_file: bool
    ) -> None:
        if output is None:
            appends = bool(keywords.get("append"))
            self._table = _native.Table.for_later(self._file, appends, self._options, Monitor())
        else:
            self._table = _native.Table.in_file(output, self._options, Monitor())
        self._output, self._owns_file = output, owns_file
        self._progress = keywords.get("progress", False)
        self._report: Written | None = None
        self.header = CheckedHeader._of(keywords["header"])
        self._begin()

    def write(self, chunk: Any) -> None:
        """Adds rows. A chunk that is refused here adds none, and the writer stays usable."""
        self._check_open()
        self._table.add(part(chunk, copies=True), True, Monitor())

    def close(self) -> Written:
        """Writes the file, as leaving a ``with`` block does. If it fails it can be tried again."""
        if self._report is None:
            self._check_open()
            self._has_tried_closing = True
            with Monitor(self._progress) as monitor:
                self._report = Written._from(self._finish(monitor))
            self.abort()
        return self._report

    def _finish(self, monitor: Monitor) -> tuple[str, str]:
        header = _header.records(self.header)
        if self._output is not None:
            return self._table.write_into(self._output, header, self._owns_file, monitor)
        output = _native.Output(self._file, self._options, monitor)
        try:
            return self._table.write_into(output, header, True, monitor)
        finally:
            output.release()
            self._table.forget_file()

    def abort(self) -> None:
        """Drops the rows, and writes nothing."""
        if self._is_open and self._process == os.getpid():
            del self._table
            if self._owns_file and self._output is not None:
                self._output.release()
        self._is_open = False

    @property
    def report(self) -> Written:
        """What was written, once the writer is closed."""
        if self._report is None:
            raise FitsheapError("there is no report until the writer is closed")
        return self._report

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        try:
            if error_type is None and self._is_open:
                self.close()
        finally:
            # Its own file can wait for another try; a shared one must be free for the next HDU.
            if error_type is not None or not self._owns_file:
                self.abort()


@explained(ColumnOptions)
def append_rows(
    path: Path,
    table: Any,
    *,
    hdu: HduChoice = None,
    fill_missing: bool = False,
    widen: bool = True,
    **options: Unpack[ColumnOptions],
) -> Concatenated:
    """Adds rows to a table in a file, matching columns as `concat` does.

    The new values go into the file's own columns if those hold them exactly. The file is replaced
    in one step, so each call costs a copy of the whole file. For many chunks use `Writer`.

    >>> _ = fitsheap.write("log.fits", {"name": ["Aldebaran"]})
    >>> fitsheap.append_rows("log.fits", {"name": ["Vega"]}).rows
    2
    """
    native, choice = _options.native(options, ColumnOptions), _files.choice(hdu)
    with Monitor(options.get("progress", False)) as monitor:
        rows = _native.Table.for_later(os.fspath(path), True, native, monitor)
        rows.add(part(table), False, monitor)
        return Concatenated._from(
            rows.append_to(path, choice, bool(fill_missing), bool(widen), native, monitor)
        )
