"""The tools for existing files."""

import os
from collections.abc import Iterable
from typing import Unpack

from . import _files, _native, _options
from ._files import File, HduChoice, Path
from ._help import explained
from ._monitor import Monitor
from ._options import LayoutOptions
from ._results import Comparison, Concatenated, Fixtures, Inspection, Repacked


@explained()
def inspect(file: File, *, progress: bool = False) -> Inspection:
    """Describes each table's heap, and names what breaks the standard.

    >>> _ = fitsheap.write("lc.fits", {"flux": [[1.5, 2.5]]})
    >>> found = fitsheap.inspect("lc.fits")
    >>> found.tables[0].heap_bytes, found.breaches
    (16, [])
    """
    with _files.reading(file) as opened, Monitor(progress) as monitor:
        result, svg = _native.inspect(opened, monitor)
    return Inspection._from(result, svg=svg)


@explained()
def compare(file: File, *, progress: bool = False) -> Comparison:
    """Shows what each layout would make of a file, and recommends one.

    >>> _ = fitsheap.write("grid.fits", {"wave": [[0.5] * 100] * 100})
    >>> fitsheap.compare("grid.fits").recommended_layout
    'dedup'
    """
    with _files.reading(file) as opened, Monitor(progress) as monitor:
        result, svg = _native.compare(opened, monitor)
    return Comparison._from(result, svg=svg)


@explained(LayoutOptions)
def repack(file: File, destination: File, **options: Unpack[LayoutOptions]) -> Repacked:
    """Lays each heap out anew. Every cell, card and other HDU is kept.

    >>> _ = fitsheap.write("grid.fits", {"wave": [[0.5] * 100] * 100})
    >>> fitsheap.repack("grid.fits", "small.fits", layout="dedup").tables[0].report.heap_bytes
    800
    """
    output, native = _files.checked(destination, "write"), _options.native(options, LayoutOptions)
    with _files.reading(file) as opened, Monitor(options.get("progress", False)) as monitor:
        return Repacked._from(_native.repack(opened, output, native, monitor))


@explained(LayoutOptions)
def concat(
    inputs: Path | Iterable[Path],
    destination: File,
    *,
    hdu: HduChoice = None,
    fill_missing: bool = False,
    **options: Unpack[LayoutOptions],
) -> Concatenated:
    """Copies the first file, with the rows of the others added to its table.

    An input is a file, a folder of them, or ``"@list"``. Columns are matched by name and widened
    where nothing is lost.

    >>> _ = fitsheap.write("a.fits", {"name": ["Vega"]})
    >>> _ = fitsheap.write("b.fits", {"name": ["Aldebaran"]})
    >>> fitsheap.concat(["a.fits", "b.fits"], "all.fits").rows
    2
    """
    paths = [
        os.fsdecode(path)
        for path in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)
    ]
    output, native = _files.checked(destination, "write"), _options.native(options, LayoutOptions)
    with Monitor(options.get("progress", False)) as monitor:
        return Concatenated._from(
            _native.concat(paths, output, _files.choice(hdu), fill_missing, native, monitor)
        )


def fixtures(folder: Path) -> Fixtures:
    """Writes test files for FITS readers, each beside a JSON file of what it holds.

    >>> fitsheap.fixtures("test-data").illegal
    8
    """
    legal, illegal = _native.fixtures(folder, Monitor())
    valid, invalid = (os.path.join(folder, name) for name in ("valid", "invalid"))
    text = f'{legal} legal fixtures in "{valid}", {illegal} illegal in "{invalid}"'
    return Fixtures(legal=legal, illegal=illegal, _text=text)
