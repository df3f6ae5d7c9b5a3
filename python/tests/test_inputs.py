"""Each kind of Python table, as astropy reads its file."""

import datetime
import subprocess

import awkward as ak
import duckdb
import nested_pandas
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time
from astropy.utils.masked import Masked

import fitsheap
import fitsheap.astropy

PLAIN = {"id": [1, 2, 3], "name": ["Vega", "Aldebaran", "M 31"], "flux": [[1.5, 2.5], [], [4.0]]}


def written(table, **options):
    fitsheap.write("t.fits", table, overwrite=True, **options)
    verdict = subprocess.run(["fitsverify", "-q", "-e", "t.fits"], capture_output=True, check=False)
    assert verdict.stdout.startswith(b"verification OK"), verdict.stdout
    return Table.read("t.fits", character_as_bytes=False, astropy_native=True, memmap=False)


def cells(column):
    return [cell.tolist() if isinstance(cell, np.ndarray) else cell for cell in column.tolist()]


def columns(table):
    return {name: cells(table[name]) for name in table.colnames}


def objects(cells):
    array = np.empty(len(cells), object)
    array[:] = [np.array(cell) for cell in cells]
    return array


def structured(order):
    rows = np.zeros(3, [("id", order + "i8"), ("name", "S9"), ("flux", "O")])
    rows["id"], rows["name"], rows["flux"] = PLAIN["id"], PLAIN["name"], objects(PLAIN["flux"])
    return rows


def from_duckdb():
    return duckdb.from_arrow(pa.table(PLAIN))


def from_parquet():
    pq.write_table(pa.table(PLAIN), "t.parquet")
    return "t.parquet"


def from_fits_rec():
    fits.BinTableHDU.from_columns(
        [
            fits.Column("id", "K", array=PLAIN["id"]),
            fits.Column("name", "12A", array=PLAIN["name"]),
            fits.Column("flux", "PD()", array=objects(PLAIN["flux"])),
        ]
    ).writeto("old.fits")
    return fits.getdata("old.fits")


KINDS = {
    "lists": lambda: PLAIN,
    "rows": lambda: pa.table(PLAIN).to_pylist(),
    "arrays": lambda: {
        "id": np.array(PLAIN["id"]),
        "name": np.array(PLAIN["name"]),
        "flux": objects(PLAIN["flux"]),
    },
    "pyarrow": lambda: pa.table(PLAIN),
    "batch": lambda: pa.record_batch(PLAIN),
    "stream": lambda: pa.table(PLAIN).to_reader(max_chunksize=1),
    "pandas": lambda: pd.DataFrame(PLAIN),
    "polars": lambda: pl.DataFrame(PLAIN),
    "polars columns": lambda: pl.DataFrame(PLAIN).to_dict(),
    "duckdb": from_duckdb,
    "little-endian": lambda: structured("<"),
    "big-endian": lambda: structured(">"),
    "astropy": lambda: Table(structured("<")),
    "FITS_rec": from_fits_rec,
    "awkward": lambda: ak.Array(PLAIN),
    "awkward columns": lambda: {name: ak.Array(values) for name, values in PLAIN.items()},
    "parquet": from_parquet,
}


@pytest.mark.parametrize("kind", KINDS)
def test_one_table_by_every_way_in(kind):
    assert columns(written(KINDS[kind]())) == PLAIN
    assert fitsheap.read("t.fits").to_pydict() == PLAIN


@pytest.mark.parametrize("kind", ["lists", "pandas", "big-endian", "astropy", "stream"])
def test_a_writer_gives_the_bytes_of_write(kind, folder):
    fitsheap.write("one.fits", KINDS[kind](), checksum=True)
    with fitsheap.Writer("many.fits", checksum=True) as writer:
        writer.write(KINDS[kind]())
    assert (folder / "one.fits").read_bytes() == (folder / "many.fits").read_bytes()


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("step", [1, 2])
def test_records_of_plain_numbers(order, step):
    kinds = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8"]
    rows = np.zeros(70_000, [(kind, order + kind) for kind in kinds] + [("s", "S5")])
    rng = np.random.default_rng(1)
    for kind in kinds:
        limits = np.iinfo(kind) if kind[0] != "f" else None
        rows[kind] = (
            rng.integers(limits.min, limits.max, len(rows), kind)
            if limits
            else rng.random(len(rows))
        )
    rows["s"] = rng.integers(0, 99_999, len(rows)).astype("S5")
    found = written(rows[::step])
    for kind in kinds:
        assert np.array_equal(found[kind], rows[kind][::step]), kind
    assert found["s"].tolist() == rows["s"][::step].astype(str).tolist()


def test_bytes_that_are_not_ascii_are_escaped():
    rows = np.array([("é".encode(),), (b"\xe5",)], [("s", "S4")])
    with pytest.warns(fitsheap.FitsheapWarning):
        assert cells(written(rows)["s"]) == [r"\u00e9", r"\u00e5"]


@pytest.mark.parametrize("order", "<>")
def test_rich_structured_array(order):
    kinds = [
        ("u", order + "U3"),
        ("c", order + "c8"),
        ("t", order + "M8[ms]"),
        ("m", order + "i2", (2, 3)),
        ("b", "?"),
    ]
    rows = np.zeros(2, kinds)
    rows["u"], rows["c"], rows["b"] = ["a", "bcd"], [1 + 2j, -3j], [True, False]
    rows["t"], rows["m"] = ["2020-01-02T03:04:05.678", "1969-12-31"], np.arange(12).reshape(2, 2, 3)
    found = written(rows)
    for name in "ucmb":
        assert found[name].tolist() == rows[name].tolist()
    assert found["t"].isot.tolist() == ["2020-01-02T03:04:05.678", "1969-12-31T00:00:00.000"]


def test_masked_arrays():
    rows = np.ma.array([(1, 1.5), (2, 2.5)], [("n", ">i4"), ("x", "f4")], mask=[(0, 1), (1, 0)])
    assert columns(written(rows)) == {"n": [1, None], "x": [None, 2.5]}
    grid = np.ma.masked_equal([[1, 2], [3, 4]], 3)
    assert written({"grid": grid})["grid"].tolist() == [[1, 2], [None, 4]]


def test_python_objects():
    table = {
        "big": [2**64 - 1, 0],
        "z": [1j, None],
        "zs": [[1j, 2], []],
        "day": [datetime.date(2020, 1, 2)] * 2,
        "gaps": [None, 7],
    }
    found = written(table)
    assert found["big"].tolist() == [2**64 - 1, 0]
    assert found["z"][0] == 1j and cells(found["zs"]) == [[1j, 2], []]
    assert found["day"].iso[0].startswith("2020-01-02") and found["gaps"].tolist() == [None, 7]


def test_pandas_index_and_types():
    frame = pd.DataFrame({"band": pd.Categorical(["g", "r"]), "n": pd.array([None, 2], "Int32")})
    assert columns(written(frame.iloc[::-1])) == {"band": ["r", "g"], "n": [2, None]}
    frame.index = pd.RangeIndex(100, 104, 2, name="source")
    assert written(frame)["source"].tolist() == [100, 102]
    frame["z"] = [1j, 2j]
    found = written(frame)
    assert found["z"].tolist() == [1j, 2j] and found["source"].tolist() == [100, 102]


def test_nested_pandas():
    points = pd.DataFrame({"t": [1.0, 2.0, 3.0], "band": ["g", "r", "i"]}, index=[0, 0, 1])
    found = written(nested_pandas.NestedFrame({"id": [7, 8]}).join_nested(points, "lc"))
    assert cells(found["lc_t"]) == [[1.0, 2.0], [3.0]]
    assert found["lc_band"][0].tolist() == ["g", "r"] and found["lc_band_count"].tolist() == [2, 1]


@pytest.mark.parametrize("kind", [Table, QTable])
def test_astropy_table(kind):
    table = kind(meta={"OBJECT": "M31", "EXPTIME": 30.5, "GOOD": True, "comments": ["one", "two"]})
    table["wave"] = [1.5, 2.5] * u.um
    table["wave"].info.description = "Wavelength"
    table["n"] = MaskedColumn([1, 2], mask=[True, False])
    table["flux"] = Masked([1.0, 2.0] * u.Jy, mask=[False, True])
    table["when"] = Time(["2020-01-02T03:04:05.123456", "2016-12-31T23:59:59"], scale="tai")
    table["at"] = SkyCoord([10, 20] * u.deg, [-5, 5] * u.deg, frame="galactic")
    found = written(table)
    assert (found["wave"].unit, found["flux"].unit, found["at_l"].unit) == (u.um, u.Jy, u.deg)
    assert found["n"].tolist() == [None, 2] and found["flux"].tolist() == [1.0, None]
    assert found["when"].scale == "tai" and abs(found["when"] - table["when"]).max() < 2 * u.ns
    assert found["at_b"].tolist() == [-5, 5]
    header = fits.getheader("t.fits", 1)
    assert (header["OBJECT"], header["EXPTIME"], header["GOOD"]) == ("M31", 30.5, True)
    assert (header["TCOMM1"], header["at.frame"], list(header["COMMENT"])) == (
        "Wavelength",
        "galactic",
        ["one", "two"],
    )


def test_fits_rec_keeps_physical_values_units_and_nulls():
    fits.BinTableHDU.from_columns(
        [
            fits.Column("u", "I", bzero=32768, array=np.array([0, 65535], "u2"), unit="count"),
            fits.Column("n", "J", null=-1, array=[-1, 5], disp="I6"),
            fits.Column("ok", "L", array=[True, False]),
        ]
    ).writeto("old.fits")
    found = written(fits.getdata("old.fits"))
    assert columns(found) == {"u": [0, 65535], "n": [None, 5], "ok": [True, False]}
    assert found["u"].unit == u.count and fits.getval("t.fits", "TDISP2", 1) == "I6"


def test_the_astropy_format_goes_past_999_columns():
    table = Table({f"c{n}": [n, -n] for n in range(1200)}, meta={"EXPTIME": 30.5})
    table["flux"] = objects([[1.5], [2.5, 3.5]])
    table["c5"].unit = "Jy"
    table["c7"] = MaskedColumn([1, 2], mask=[True, False])
    with pytest.warns(fitsheap.FitsheapWarning, match="998 of the 1201"):
        table.write("t.fits", format="fitsheap")
    found = Table.read("t.fits", format="fitsheap")
    assert columns(found) == columns(table)
    assert found["c5"].unit == u.Jy and found.meta["EXPTIME"] == 30.5


def test_the_astropy_format_restores_times_text_and_shapes():
    table = Table(
        {
            "when": Time(["2020-01-02T03:04:05"], scale="tt"),
            "name": ["α Cyg"],
            "z": [1j],
            "m": np.ones((1, 2, 3)),
        }
    )
    with pytest.warns(fitsheap.FitsheapWarning):
        table.write("t.fits", format="fitsheap")
    found = Table.read("t.fits", format="fitsheap")
    assert found["when"][0] == table["when"][0] and found["when"].scale == "tt"
    assert (found["name"][0], found["z"][0], found["m"].shape) == ("α Cyg", 1j, (1, 2, 3))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"a": [1, 2], "b": [1]}, "'b'.*same number"),
        ({"a": [1, "x"]}, "'a'"),
        ({"a": [object()]}, "'a'"),
        ({"a": 5}, "'a'.*each row"),
        ({"a": [1 * u.m, 2 * u.km]}, "'a'.*units"),
        ({"a": pa.array([(1, 2, 3)], pa.month_day_nano_interval())}, r"exclude=\[.a.\]"),
    ],
)
def test_a_bad_column_is_named(table, words, folder):
    with pytest.raises(fitsheap.FitsheapError, match=words):
        fitsheap.write("t.fits", table)
    assert not list(folder.iterdir())
