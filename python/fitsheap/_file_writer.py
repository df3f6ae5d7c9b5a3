"""Writing a whole file, one HDU after another."""

import functools
import os
from collections.abc import Mapping
from typing import Any, Unpack

from . import _files, _header, _native, _options
from ._files import File, HduChoice
from ._help import explained
from ._monitor import Monitor
from ._options import FileOptions, TableOptions
from ._results import Written
from ._write import Closing, Writer, part

# Files that stay open, so that a loop over their HDUs finds each header once.
_OPEN_SOURCES = 16
_WHOLE_FILE = ("overwrite", "sync")


@explained(FileOptions)
class FileWriter(Closing):
    """Writes a file of tables, images and copied HDUs, which appears whole or not at all.

    The destination is a path, which may end in ``.gz`` or ``.bz2``, or a binary file object. With
    ``append=True`` the HDUs follow those of an existing file, which is copied once. Layout
    options and `checksum` are each HDU's defaults. An HDU that is refused leaves the file usable.

    >>> with fitsheap.FileWriter("obs.fits", primary_header={"OBJECT": "M31"}) as file:
    ...     _ = file.write({"fibre": [1, 2]}, extname="FIBERMAP")
    ...     file.write_image([[0.5, 1.5], [2.5, 3.5]], extname="FLUX", header={"BUNIT": "Jy"})
    >>> [hdu.name for hdu in fitsheap.hdus("obs.fits")]
    [None, 'FIBERMAP', 'FLUX']
    """

    def __init__(
        self, destination: File, *, primary_image: Any = None, **options: Unpack[FileOptions]
    ) -> None:
        file = _files.anchored(_files.checked(destination, "write"))
        self._defaults = {
            name: value
            for name, value in options.items()
            if name in _options.LayoutOptions.__annotations__ and name not in _WHOLE_FILE
        }
        self._writers: list[Writer] = []
        self._source_at = functools.lru_cache(_OPEN_SOURCES)(_native.Source)
        with self._monitor() as monitor:
            self._output = _native.Output(file, _options.native(options, FileOptions), monitor)
        if primary_image is not None:
            try:
                self._image(primary_image, b"", True, None, options.get("primary_header"))
            except BaseException:
                self._output.release()
                raise
        self._begin()

    def _monitor(self) -> Monitor:
        return Monitor(bool(self._defaults.get("progress")))

    def _keywords(self, options: Mapping[str, Any]) -> dict[str, Any]:
        self._check_open()
        for name in options.keys() & _WHOLE_FILE:
            raise TypeError(f"{name!r} is a keyword of the FileWriter, and not of one HDU")
        given = {name: value for name, value in options.items() if value is not None}
        return _options.keywords(self._defaults | given, TableOptions)

    @explained(TableOptions)
    def write(self, table: Any, **options: Unpack[TableOptions]) -> Written:
        """Adds a table. It takes what `fitsheap.write` takes."""
        keywords = self._keywords(options)
        with Monitor(keywords.get("progress", False)) as monitor:
            rows = _native.Table.in_file(self._output, _native.Options(keywords), monitor)
            try:
                rows.add(part(table), False, monitor)
                return Written._from(rows.write_into(self._output, None, False, monitor))
            finally:
                # A traceback would keep it, and with it the file's next place.
                del rows

    @explained(TableOptions)
    def writer(self, **options: Unpack[TableOptions]) -> Writer:
        """Starts a table that comes in chunks. It is added when its `Writer` is closed.

        With a `schema` the chunks go straight into the file, which takes nothing else until then.
        """
        writer = Writer._within(self._output, self._keywords(options))
        self._writers = [*(other for other in self._writers if other._is_open), writer]
        return writer

    @explained()
    def write_image(
        self,
        image: Any,
        *,
        extname: str | None = None,
        extver: int | None = None,
        header: Any = None,
        checksum: bool | None = None,
    ) -> None:
        """Adds an array of integers or floats as an image. `None` gives an HDU of cards alone."""
        self._check_open()
        self._image(image, _header.records(header, extname, extver), False, checksum, header)

    def _image(
        self, image: Any, cards: bytes, is_primary: bool, checksum: bool | None, header: Any
    ) -> None:
        from . import _images

        values = None if image is None else _images.flattened(image)
        cards = _images.with_unit(cards, image, header)
        checksum = bool(self._defaults.get("checksum") if checksum is None else checksum)
        with self._monitor() as monitor:
            self._output.write_image(values, cards, is_primary, checksum, monitor)

    @explained()
    def copy(
        self,
        source: File,
        hdu: HduChoice = None,
        *,
        header: Any = None,
        extname: str | None = None,
        extver: int | None = None,
    ) -> None:
        """Copies an HDU of any kind, byte for byte; by default the first table.

        HDU 0 is the primary if it is copied first. The cards of `header` are set, and a checksum
        that the HDU has is then made right. The source may be the file that is being replaced.

        >>> _ = fitsheap.write("lc.fits", {"id": [1]})
        >>> with fitsheap.FileWriter("lc.fits", overwrite=True) as file:
        ...     for hdu in fitsheap.hdus("lc.fits"):
        ...         file.copy("lc.fits", hdu, header={"ORIGIN": "here"})
        """
        self._check_open()
        changes = _header.records(header, extname, extver)
        with _files.reading(source) as file, self._monitor() as monitor:
            opened = _files.listed_source(file, hdu) or (
                self._source_at(_files.anchored(file))
                if isinstance(file, str)
                else _native.Source(file)
            )
            self._output.copy(opened, _files.choice(hdu), changes, monitor)

    def close(self) -> None:
        """Closes any open `Writer` and completes the file. If it fails it can be tried again."""
        if self._is_open:
            self._check_open()
            self._has_tried_closing = True
            for writer in self._writers:
                if writer._is_open:
                    writer.close()
            with self._monitor() as monitor:
                self._output.finish(monitor)
            self.abort()

    def abort(self) -> None:
        """Gives the file up. A path stays as it was."""
        if self._is_open and self._process == os.getpid():
            for writer in self._writers:
                writer.abort()
            self._output.release()
            self._source_at.cache_clear()
        self._is_open = False

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self.close()
        self.abort()
