"""Real Parquet files: in with no flags, right in three readers, and equal on the way back."""

import os
import re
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
REFUSED = {"parquet-testing/large_string_map.brotli.parquet": "one Parquet row"}
# pyarrow refuses the first and wraps the dates of the second. DuckDB gave the values of the one,
# and the other's are those that its authors publish.
BEYOND_PYARROW = {
    "parquet-testing/incorrect_map_schema.parquet": pa.table(
        {
            "my_map": pa.array(
                [{"parent": "another", "name": "report"}], pa.map_(pa.string(), pa.string())
            )
        }
    ),
    "parquet-testing/int96_from_spark.parquet": pa.table(
        {
            "a": pa.array(
                [
                    1704141296123456,
                    1704070800000000,
                    253402225200000000,
                    1735599600000000,
                    None,
                    9089380393200000000,
                ],
                pa.timestamp("us"),
            )
        }
    ),
}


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


def with_fitsio(path, apart):
    header = fitsio.read_header(path, ext=1)
    names = [header[f"TTYPE{number + 1}"] for number in range(header["TFIELDS"])]
    rows = fitsio.read(path, ext=1, vstorage="object", columns=[n for n in names if n not in apart])
    cells = {
        name: fitsio.read(path, ext=1, columns=name) if name in apart else rows[name]
        for name in names
    }
    # It leaves it to the caller to look for TNULL.
    nulls = {header[f"TTYPE{key[5:]}"]: header[key] for key in header if key.startswith("TNULL")}
    return {
        name: [portable.masked(cell, nulls.get(name)) for cell in cells[name]] for name in names
    }


@pytest.mark.parametrize("name", [name for name in FILES if name not in REFUSED])
def test_there_and_back(name, fitsheap, fitsverify, here):
    source = BEYOND_PYARROW.get(name) or portable.read_parquet(TABLES / name)
    notices = fitsheap("import", TABLES / name, "-o", "out.fits").stderr.decode()
    apart = re.findall('"(.*?)"', "".join(re.findall("fitsio garbles.*", notices)))
    assert fitsverify("out.fits") == 0
    portable.assert_shows(with_table_read("out.fits"), source)
    portable.assert_shows(with_fitsio("out.fits", apart), source)
    portable.assert_shows(readers.with_stilts(Path("out.fits"), 1, splits_text=True), source)
    fitsheap("export", "out.fits", "-o", "back.parquet")
    portable.assert_came_back(pq.read_table("back.parquet"), source)
