"""Write and read FITS binary tables with variable-length arrays.

>>> import fitsheap
>>> report = fitsheap.write("lc.fits", {"id": [1, 2], "flux": [[1.5, 2.5], []]}, extname="LC")
>>> fitsheap.read("lc.fits", hdu="LC").to_pydict()
{'id': [1, 2], 'flux': [[1.5, 2.5], []]}
"""

from ._errors import (
    ChangedWarning,
    DroppedWarning,
    FitsheapError,
    FitsheapWarning,
    ReaderWarning,
    StandardWarning,
)
from ._file_writer import FileWriter
from ._files import Hdu
from ._header import Header
from ._native import VERSION as __version__
from ._options import LayoutOptions, WriteOptions
from ._read import hdus, read, read_batches, read_header, read_schema
from ._results import Comparison, Concatenated, Fixtures, Inspection, Repacked, Report, Written
from ._schema import Column
from ._tools import compare, concat, fixtures, inspect, repack
from ._write import Writer, append_rows, write

__all__ = [
    "ChangedWarning",
    "Column",
    "Comparison",
    "Concatenated",
    "DroppedWarning",
    "FileWriter",
    "FitsheapError",
    "FitsheapWarning",
    "Fixtures",
    "Hdu",
    "Header",
    "Inspection",
    "LayoutOptions",
    "ReaderWarning",
    "Repacked",
    "Report",
    "StandardWarning",
    "WriteOptions",
    "Writer",
    "Written",
    "__version__",
    "append_rows",
    "compare",
    "concat",
    "fixtures",
    "hdus",
    "inspect",
    "read",
    "read_batches",
    "read_header",
    "read_schema",
    "repack",
    "write",
]
