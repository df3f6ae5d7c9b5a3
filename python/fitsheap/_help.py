"""What each keyword means. It is said here once, and `help()` shows it wherever it is taken."""

import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

_Documented = TypeVar("_Documented", bound=Callable[..., Any])

_HDU = """Chooses the HDU by its number from 0, its EXTNAME, a pair of an EXTNAME and an EXTVER,
        or an entry of `hdus`. The default is the first binary table."""
_PROGRESS = "If true, a long job shows a progress bar."

WRITING = {
    "schema": """A list of `Column` that fixes the columns' names, order and forms. Floats are
        rounded to fit. Any other value that its column cannot hold exactly is an error.""",
    "extname": "The HDU's name, which is written as EXTNAME.",
    "extver": "The HDU's version, which tells HDUs of one name apart. It is written as EXTVER.",
    "header": """Cards for the HDU: a dict of values or of (value, comment) pairs, a list of
        (keyword, value) or (keyword, value, comment), or a header from `read_header`, astropy or
        fitsio.""",
    "primary_header": "Cards for the primary HDU, in any form that `header` takes.",
    "primary_image": "An array of integers or floats to store in the primary HDU.",
    "append": """If true, what is written follows the HDUs of an existing file. That file is copied
        once, so that it stays whole if anything fails.""",
    "columns": "Writes only the columns with these names, in this order.",
    "exclude": "Leaves out the columns with these names.",
    "units": 'Maps column names to units, as text or astropy units: ``{"flux": "Jy"}``.',
    "types": """Maps column names to the TFORM that each must have: ``{"name": "20A"}``. The other
        columns are inferred from their values.""",
    "non_ascii": """What to do with text that is not printable ASCII. ``"escape"``, the default,
        writes it in a form that `read` turns back, ``"bytes"`` stores it as UTF-8 in a byte array,
        and ``"refuse"`` raises an error.""",
    "layout": """How arrays are placed in the heap. ``"packed"``, the default, puts them end to end.
        ``"aligned"`` starts each at a multiple of its element size. ``"dedup"`` stores equal arrays
        once. ``"compact"`` does both, with no padding between arrays. ``"overlap"`` also shares the
        parts that arrays have in common.""",
    "align": """Starts every array at a multiple of this many bytes, a power of two up to 64. It
        does not go with ``"compact"``.""",
    "order": """Keeps each ``"column"``'s arrays together, or each ``"row"``'s. A packed heap is in
        column order by default, since astropy's ``writeto`` can damage any other. Other layouts,
        and `repack`, use row order by default.""",
    "descriptor": """``"p"`` for 32-bit array descriptors, ``"q"`` for 64-bit ones, or ``"auto"``,
        the default, which keeps a column's own kind and otherwise takes P while the heap fits.""",
    "heap_start": """Where the heap starts: right after the ``"rows"`` (the default), at the next
        ``"aligned"`` place, at the next 2880-byte ``"block"``, or at an offset in bytes. A gap can
        make CFITSIO miss the HDUs that follow.""",
    "wide": """Which cards describe columns past 999: ``"base26"``, ``"hierarch"`` or ``"both"``.
        The default is that of a FITS input, and otherwise both.""",
    "checksum": "If true, the CHECKSUM and DATASUM cards are written.",
    "overwrite": "If true, an existing file is replaced. Otherwise it is a `FileExistsError`.",
    "sync": "If true, the call waits until the file is on the disk, so that it survives a power cut.",
    "dedup_budget": """The memory, in MiB, for finding arrays to share. The default is 256. A table
        that needs more shares less, and says so.""",
    "spill_dir": """The folder for temporary files. The default is the destination's folder, or the
        system's temporary folder for a file object.""",
    "progress": _PROGRESS,
    "hdu": _HDU,
    "fill_missing": """If true, a column that a part lacks is null or empty in that part's rows.
        Otherwise it is an error.""",
    "widen": """If true, the default, a column that cannot hold the new values is widened, with a
        warning. If false, the file's columns are a schema that the new rows must fit.""",
    "client": """The `distributed.Client` that does the work. The default is the current one, and
        if there is none, threads of this process.""",
}
READING = {
    "hdu": _HDU,
    "columns": "Reads only the columns with these names, in this order.",
    "rows": "Reads only these rows: a slice with no step, a list of numbers from 0, or a mask.",
    "checksum": "If true, CHECKSUM and DATASUM are checked, and a wrong one gives a warning.",
    "as_stored": """If true, the columns come as they are in the file. Otherwise a table that
        fitsheap wrote gets back the names, nesting and types that FITS could not hold.""",
    "progress": _PROGRESS,
}


def explained(
    options: type | None = None, meanings: Mapping[str, str] = WRITING
) -> Callable[[_Documented], _Documented]:
    """Ends a docstring with its keywords: those in the signature, and those of `options`."""

    def extend(documented: _Documented) -> _Documented:
        function: Any = vars(documented).get("__init__", documented)
        names = set(getattr(function, "__annotations__", ()))
        names.update(options.__annotations__ if options else ())
        entries = [
            f"    {name}\n        {text}\n" for name, text in meanings.items() if name in names
        ]
        # Python drops docstrings under -OO, and since 3.13 it removes their indentation.
        first, _, rest = (documented.__doc__ or "").partition("\n")
        rest = textwrap.indent(textwrap.dedent(rest).rstrip(), "    ")
        documented.__doc__ = f"{first}\n{rest}\n\n    Keywords\n    --------\n{''.join(entries)}"
        return documented

    return extend
