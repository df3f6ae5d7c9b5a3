"""Real Parquet files: in with no flags, right in three readers, and equal on the way back."""

import json
import os
import subprocess
from pathlib import Path

import fitsio
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.table import Table

import portable
import readers

TABLES = Path(os.environ["FITSHEAP_TABLES"]).resolve()
FILES = sorted(str(path.relative_to(TABLES)) for path in TABLES.glob("*/*.parquet"))
REFUSED = {"parquet-testing/large_string_map.brotli.parquet": "512 MiB"}


def test_the_tables_are_there():
    assert len(FILES) >= 70


@pytest.mark.parametrize("name", REFUSED)
def test_a_file_past_a_limit_is_refused_quickly(name, fitsheap, here):
    assert (
        REFUSED[name]
        in fitsheap("import", TABLES / name, "-o", "out.fits", status=2, timeout=20).stderr.decode()
    )


def with_table_read(path):
    table = Table.read(path, character_as_bytes=False, unit_parse_strict="silent", memmap=False)
    return {name: list(table[name]) for name in table.colnames}


def with_fitsio(path):
    rows, header = fitsio.read(path, vstorage="object", header=True)
    # It leaves it to the caller to look for TNULL.
    nulls = {header[f"TTYPE{key[5:]}"]: header[key] for key in header if key.startswith("TNULL")}
    return {
        name: [portable.masked(cell, nulls.get(name)) for cell in rows[name]]
        for name in rows.dtype.names
    }


@pytest.mark.parametrize("name", [name for name in FILES if name not in REFUSED])
def test_there_and_back(name, fitsheap, fitsverify, here):
    source = portable.read_parquet(TABLES / name)
    fitsheap("import", TABLES / name, "-o", "out.fits")
    assert fitsverify("out.fits") == 0
    for reader in (with_table_read, with_fitsio, lambda path: readers.with_stilts(path, 1)):
        portable.assert_shows(reader(Path("out.fits")), source)
    fitsheap("export", "out.fits", "-o", "back.parquet")
    portable.assert_came_back(pq.read_table("back.parquet"), source)
