"""Write and read FITS binary tables with variable-length arrays.

>>> import fitsheap
>>> report = fitsheap.write("lc.fits", {"id": [1, 2], "flux": [[1.5, 2.5], []]}, extname="LC")
>>> fitsheap.read("lc.fits", hdu="LC").to_pydict()
{'id': [1, 2], 'flux': [[1.5, 2.5], []]}
"""

from ._errors import FitsheapError, FitsheapWarning
from ._native import VERSION as __version__
from ._options import LayoutOptions, WriteOptions
from ._read import read, read_batches, read_header
from ._results import Comparison, Concatenated, Fixtures, Inspection, Repacked, Report, Written
from ._tools import compare, concat, fixtures, inspect, repack
from ._write import Writer, append_rows, write

__all__ = [
    "Comparison",
    "Concatenated",
    "FitsheapError",
    "FitsheapWarning",
    "Fixtures",
    "Inspection",
    "LayoutOptions",
    "Repacked",
    "Report",
    "WriteOptions",
    "Writer",
    "Written",
    "__version__",
    "append_rows",
    "compare",
    "concat",
    "fixtures",
    "inspect",
    "read",
    "read_batches",
    "read_header",
    "repack",
    "write",
]
