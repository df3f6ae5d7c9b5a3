"""What `import` writes, as `Table.read` and Python's `fitsio` show it."""

import datetime as dt
import decimal
import json
import uuid
from pathlib import Path

import fitsio
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from astropy.time import Time

pytestmark = pytest.mark.usefixtures("here")
NAN = float("nan")


@pytest.fixture
def imported(fitsheap, fitsverify):
    def run(table, *options, notice=""):
        if table is not None:
            pq.write_table(pa.table(table), "in")
        errors = fitsheap("import", "in", "-o", "out.fits", "--force", *options).stderr.decode()
        assert (notice in errors if notice else "notice" not in errors) and not fitsverify(
            "out.fits"
        ), errors
        return Table.read("out.fits", character_as_bytes=False, memmap=False)

    return run


def plain(column):
    return [cell.tolist() if isinstance(cell, np.ndarray) else cell for cell in column.tolist()]


def typed(cells, kind):
    return pa.array(cells, kind)


CASES = {
    "text": (["a\\b", "Aldebaran"], {"c": ["a\\b", "Aldebaran"]}),
    "uuid": (typed([uuid.UUID(int=1).bytes], pa.uuid()), {"c": [str(uuid.UUID(int=1))]}),
    "int8": (typed([-128, 127], pa.int8()), {"c": [-128, 127]}),
    "uint16 lists": (
        typed([[1, 2], [3], [65535, 0]], pa.list_(pa.uint16())),
        {"c": [[1, 2], [3], [65535, 0]]},
    ),
    "uint64 lists": (typed([[1], [2**63 - 1]], pa.list_(pa.uint64())), {"c": [[1], [2**63 - 1]]}),
    "small nulls": ([[1, None], [3]], {"c": [[1.0, NAN], [3.0]]}),
    "large nulls": ([[2**60 + 1, None]], {"c": [[2**60 + 1, 0]], "c_null": [[False, True]]}),
    "text lists": ([["g", "r"], ["Ks", "H"]], {"c": [["g", "r"], ["Ks", "H"]]}),
    "ragged twice": (
        [[[1, 2], [3]], [], [[], [4]]],
        {"c": [[1, 2, 3], [], [4]], "c_lengths": [[2, 1], [], [0, 1]]},
    ),
    "one shape": ([[[1, 2, 3], [4, 5, 6]]] * 2, {"c": [[[1, 2, 3], [4, 5, 6]]] * 2}),
    "tensor": (
        pa.FixedShapeTensorArray.from_numpy_ndarray(np.arange(6).reshape(1, 2, 3)),
        {"c": [[[0, 1, 2], [3, 4, 5]]]},
    ),
    "structs": ([[{"a": 1, "b": {"x": 0.5}}], []], {"c_a": [[1], []], "c_b_x": [[0.5], []]}),
    "map": (
        typed([[(1, 0.5)], []], pa.map_(pa.int32(), pa.float64())),
        {"c_key": [[1], []], "c_value": [[0.5], []]},
    ),
    "short decimal": ([decimal.Decimal("12.50")], {"c": [12.5]}),
    "long decimal": ([decimal.Decimal("1234567890123456.78")], {"c": ["1234567890123456.78"]}),
    "zoned time": (
        typed([0], pa.timestamp("ms", "Asia/Tokyo")),
        {"c": ["1970-01-01T00:00:00.000"]},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_each_row_of_the_mapping(name, imported):
    cells, expected = CASES[name]
    found = imported({"c": cells})
    assert repr({name: plain(found[name]) for name in found.colnames}) == repr(expected)
    other = fitsio.read("out.fits", vstorage="object")
    # It gives an array of logicals as 0 and 1.
    as_numbers = repr(expected).replace("False", "0").replace("True", "1")
    assert repr({name: plain(other[name]) for name in other.dtype.names}) == as_numbers


def test_text_that_is_not_ascii(imported):
    assert plain(imported({"c": ["α Cyg", "a\\b"]}, notice="escaped")["c"]) == [
        r"\u03b1 Cyg",
        r"a\\b",
    ]


def test_no_rows(imported):
    assert imported({"id": typed([], pa.int64()), "s": typed([], pa.string())}).colnames == [
        "id",
        "s",
    ]
    assert len(fitsio.read("out.fits", ext=1)) == 0


@pytest.mark.parametrize("kind", ["int8", "uint8", "uint16", "uint32", "uint64"])
def test_nulls_are_masked(kind, imported):
    assert plain(imported({"c": typed([0, None, 100], kind)})["c"]) == [0, None, 100]


def test_uneven_text_lists_have_a_count(imported):
    found = imported({"c": [["g", "r", "i"], [], ["Ks"]]})
    assert [row["c"][: row["c_count"]].tolist() for row in found] == [["g", "r", "i"], [], ["Ks"]]


def test_long_text_goes_to_the_heap(imported):
    assert bytes(imported({"c": ["x" * 30_000, "y"]}, notice='"c"')["c"][0]) == b"x" * 30_000
    imported({"c": ["x" * 4000] + ["y"] * 9000}, notice='"c"')
    assert fits.getval("out.fits", "TFORM1", 1) == "PA(4000)"


def test_traps_get_notices(imported):
    imported({"c": [True, None]}, notice="false")
    imported({"c": typed([[2**63], [1]], pa.list_(pa.uint64()))}, notice="astropy")
    assert imported({"c": typed([10**15], pa.timestamp("ms"))}, notice="9999")["c"].unit == "ms"
    imported({"c": [[1]]}, "--heap-start", "block", notice="gap")


def test_a_made_up_name_never_displaces_a_real_one(fitsheap):
    pq.write_table(pa.table({"a": [{"b": 1}], "a_b": [2]}), "in")
    fitsheap("import", "in", "-o", "out.fits")
    assert fits.getdata("out.fits")["a_b"][0] == 2


def test_a_plain_table_gets_no_cards_of_ours(imported):
    imported({"id": [1], "name": ["Vega"], "flux": [[0.5]]})
    assert not fits.getheader("out.fits", 1)["FH*"]


def test_a_pandas_index_is_kept_if_it_is_named(imported):
    pd.DataFrame({"x": [1, 2, 3]}, pd.RangeIndex(100, 106, 2, name="source_id")).to_parquet("in")
    assert plain(imported(None)["source_id"]) == [100, 102, 104]
    pd.DataFrame({"x": [1, 2, 3]}, [5, 3, 9]).to_parquet("in")
    assert imported(None, notice="index").colnames == ["x"]


def test_an_astropy_table_keeps_its_metadata(imported):
    table = Table(
        {"wave": [1.5, 2.5], "cov": np.arange(12.0).reshape(2, 2, 3)},
        meta={"OBJECT": "M31", "EXPTIME": 30.0},
    )
    table["wave"].unit, table["wave"].description, table["wave"].format = "um", "Wavelength", "8.3f"
    table["n"] = MaskedColumn([1, 2], mask=[False, True])
    table["when"] = Time([60000.25, 60001.5], format="mjd", scale="tdb")
    table.write("in", format="parquet")
    imported(None)
    found = Table.read("out.fits", astropy_native=True)
    assert (found["wave"].unit, found["wave"].format, plain(found["n"])) == (
        "um",
        "{:8.3f}",
        [1, None],
    )
    assert plain(found["cov"]) == plain(table["cov"]) and found.meta.items() >= table.meta.items()
    assert (
        all(found["when"] == table["when"]) and fits.getval("out.fits", "TCOMM1", 1) == "Wavelength"
    )


def test_a_folder_of_parts(imported, fitsheap):
    parts = {
        "night=10/p.parquet": {"n": typed([3], pa.int64()), "s": ["c"]},
        "night=9/p10.parquet": {"n": typed([2], pa.int16())},
        "night=9/p2.parquet": {"n": typed([1], pa.uint8())},
    }
    for name, part in parts.items():
        Path("in", name).parent.mkdir(parents=True, exist_ok=True)
        pq.write_table(pa.table(part), f"in/{name}")
    for name in ("_SUCCESS", "_metadata", ".hidden"):
        Path("in", name).write_text("junk")
    found = imported(None, notice='some parts lack are null or empty there: "s"')
    assert (plain(found["n"]), plain(found["night"]), found["s"][2]) == ([1, 2, 3], [9, 9, 10], "c")
    pq.write_table(pa.table({"n": [dt.date(2020, 1, 1)]}), "in/night=10/q.parquet")
    errors = fitsheap("import", "in", "-o", "bad.fits", status=2).stderr
    assert b"q.parquet" in errors and b"/p" in errors


def test_options(imported, fitsheap):
    table = {"n": [1, 40_000], "s": ["a", "b"], "x": [0.5, 1.5]}
    imported(
        table, "--type=n=J", "--type=s=20A", "--unit=n=µm", "--header=EXPTIME=30", "--exclude=x"
    )
    report = json.loads(fitsheap("import", "in", "-o", "out.fits", "--append", "--json").stdout)
    header = fits.getheader("out.fits", 1)
    assert [header[key] for key in ("TFIELDS", "TFORM1", "TFORM2", "TUNIT1", "EXPTIME")] == [
        2,
        "J",
        "20A",
        "um",
        30,
    ]
    assert report["columns"] == fits.getval("out.fits", "TFIELDS", 2) == 3
    assert (
        b'row 2, column "n"'
        in fitsheap("import", "in", "-o", "bad.fits", "--type=n=I", status=2).stderr
    )
    piped = fitsheap("import", "-", "-o", "-", "--quiet", input=Path("in").read_bytes())
    assert (piped.stdout, piped.stderr) == (fitsheap("import", "in", "-o", "-").stdout, b"")


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"ra,dec\n1,2\n", b"CSV"),
        (b"\x89HDF\r\n\x1a\n", b"HDF5"),
        (b'<?xml version="1.0"?>\n<VOTABLE>', b"VOTable"),
    ],
)
def test_other_formats_are_refused_by_name(start, name, fitsheap):
    Path("in").write_bytes(start)
    errors = fitsheap("import", "in", "-o", "out.fits", status=2).stderr
    assert name in errors and b"parquet" in errors.lower()


def test_a_long_cell_beside_a_heap_gets_a_notice(imported):
    table = {"s": ["x" * 2881] * 3, "v": [[1], [], [2, 3]]}
    assert plain(imported(table, notice='read "s" apart')["s"]) == table["s"]
    assert fitsio.read("out.fits", columns="s").tolist() == table["s"]
    imported(table | {"s": ["x" * 2880] * 3})
