"""Columns keep their forms and their cards, whatever is done to the table."""

import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from astropy.io import fits
from wholeness import assert_whole, by_astropy, cards

import fitsheap
from fitsheap import Column

NUMBERS = {"B": "u1", "I": "i2", "J": "i4", "K": "i8", "E": "f4", "D": "f8", "C": "c8", "M": "c16"}
ROWS = 4


def random_values(rng, letter, shape):
    if letter in "LX":
        return rng.random(shape) < 0.5
    kind = np.dtype(NUMBERS[letter])
    if kind.kind in "iu":
        return rng.integers(np.iinfo(kind).min, np.iinfo(kind).max, shape, kind)
    values = rng.normal(size=shape)
    return (values + 1j * values[::-1] if kind.kind == "c" else values).astype(kind)


def random_column(rng, name):
    """Made by astropy, so that no expected value is our own."""
    letter, unit = rng.choice([*NUMBERS, *"LXA"]), rng.choice([None, "KeV", "km/s", "counts"])
    if letter == "A":
        width = int(rng.integers(1, 12))
        texts = ["it's a b"[: rng.integers(0, width + 1)].rstrip() for _ in range(ROWS)]
        return fits.Column(name, f"{width}A", unit=unit, array=texts)
    if letter != "X" and rng.random() < 0.3:
        cells = [random_values(rng, letter, rng.integers(0, 5)) for _ in range(ROWS)]
        return fits.Column(name, f"{rng.choice(['P', 'Q'])}{letter}()", unit=unit, array=cells)
    shape = [(), (1,), (13,), (2, 3)][rng.integers(1, 3) if letter == "X" else rng.integers(4)]
    form = f"{np.prod(shape, dtype=int) if shape else ''}{letter}"
    values, dim = random_values(rng, letter, (ROWS, *shape)), "(3,2)" if len(shape) > 1 else None
    return fits.Column(name, form, unit=unit, dim=dim, array=values)


def random_file(seed):
    rng = np.random.default_rng(seed)
    columns = [random_column(rng, f"c{index}") for index in range(rng.integers(1, 8))]
    fits.BinTableHDU.from_columns(columns).writeto("plain.fits")
    header = fits.getheader("plain.fits", 1)
    more = [("ALIAS", "a"), ("ALIAS", "b"), ("HISTORY", "made"), ("LONG", "word " * 30 + "end")]
    more += [("HIERARCH a long key", 2.5), ("NOVALUE", None), ("FLAG", True), ("DSTYP1", "TIME")]
    for number, column in enumerate(columns, 1):
        header.comments[f"TTYPE{number}"] = f"about {column.name}"
        more += [(f"TLMIN{number}", -number), (f"TCRV{number}A", number + 0.5)]
        if column.format[-1] in "BIJ":
            scaling = [("TSCAL", 0.25), ("TZERO", [32768, -10.5][number % 2]), ("TNULL", 7)]
            more += [(f"{root}{number}", value) for root, value in scaling if rng.random() < 0.3]
    for index in rng.permutation(len(more)):
        key, value = more[index]
        card = (key, value) if key == "HISTORY" else (key, value, f"note {index}")
        header.insert(int(rng.integers(8, len(header))), card, useblanks=False)
    with fits.open("plain.fits") as file, open("plain.fits", "rb") as raw:
        start, whole = file.fileinfo(1)["datLoc"], raw.read()
    with open("t.fits", "wb") as out:
        out.write(whole[:2880] + header.tostring().encode() + whole[start:])
    return [column.name for column in columns]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(60))
def test_a_random_table_comes_back_whole(seed):
    names = random_file(seed)
    table = fitsheap.read("t.fits")
    fitsheap.write("copy.fits", table)
    assert_whole("t.fits", 1, "copy.fits")

    schema, header = fitsheap.read_schema("t.fits"), fitsheap.read_header("t.fits")
    fitsheap.write("like.fits", pa.table(table.columns, names), schema=schema, header=header)
    assert_whole("t.fits", 1, "like.fits")

    fitsheap.write("records.fits", fits.getdata("t.fits"), header=fits.getheader("t.fits", 1))
    assert cards("records.fits", 1) == cards("t.fits", 1)
    assert by_astropy("records.fits", 1) == by_astropy("t.fits", 1)

    if seed % 6 == 0:
        for step in ("export t.fits -o t.parquet", "import t.parquet -o back.fits"):
            subprocess.run([sys.executable, "-m", "fitsheap", *step.split()], check=True)
        assert_whole("t.fits", 1, "back.fits")

    kept = names[::-1][:5]
    renamed = table.select(kept).rename_columns([f"new_{name}" for name in kept])
    fitsheap.write("turned.fits", renamed.replace_schema_metadata(table.schema.metadata))
    old, new = fits.getheader("t.fits", 1), fits.getheader("turned.fits", 1)
    for number, name in enumerate(kept, 1):
        assert new.comments[f"TTYPE{number}"] == f"about {name}"
        for key in ("TFORM{}", "TUNIT{}", "TLMIN{}", "TCRV{}A", "TSCAL{}", "TNULL{}", "TDIM{}"):
            assert new.get(key.format(number)) == old.get(key.format(names.index(name) + 1))
    assert f"TLMIN{len(kept) + 1}" not in new and new["DSTYP1"] == "TIME"


@pytest.mark.parametrize(
    ("column", "value"),
    [
        (Column("x", "I"), 32_768),
        (Column("x", "J"), 0.5),
        (Column("x", "J", null=-1), -1),
        (Column("x", "I", zero=32768), -1),
        (Column("x", "I", scale=0.5), 20_000.0),
        (Column("x", "E"), 1e300),
        (Column("x", "D"), 2**53 + 1),
        (Column("x", "2A"), "abc"),
        (Column("x", "2J"), [1, 2, 3]),
        (Column("x", "PB"), [256]),
        (Column("x", "K"), None),
    ],
)
def test_a_schema_refuses_what_it_cannot_hold(column, value):
    with pytest.raises(fitsheap.FitsheapError, match='row 1, column "x"'):
        fitsheap.write("t.fits", {"x": [value]}, schema=[column])


@pytest.mark.parametrize("table", [{"a": [1]}, {"a": [1], "b": [2], "c": [3]}])
def test_a_schema_takes_no_missing_or_extra_column(table):
    with pytest.raises(fitsheap.FitsheapError, match='"[bc]"'):
        fitsheap.write("t.fits", table, schema=[Column("a", "J"), Column("b", "J")])


def test_values_that_outgrow_their_form_get_a_new_one_and_a_notice():
    fitsheap.write("t.fits", {"name": ["ab"]}, schema=[Column("name", "3A", cards={"TUCD": "id"})])
    table = fitsheap.read("t.fits")
    edited = table.set_column(0, table.field(0), pa.array(["longer"]))
    with pytest.warns(fitsheap.ChangedWarning, match='"name"') as caught:
        fitsheap.write("u.fits", edited)
    header = fits.getheader("u.fits", 1)
    assert (header["TFORM1"], header["TUCD1"], caught[0].message.column) == ("6A", "id", "name")


def test_a_number_in_a_header_means_the_column_as_given():
    table = {"tags": [["a"], []], "x": [1.5, 2.5]}
    with pytest.warns(fitsheap.StandardWarning, match="TLMIN9"):
        fitsheap.write("t.fits", table, header={"TLMIN2": 0, "TLMIN9": 1})
    header = fits.getheader("t.fits", 1)
    assert (header["TTYPE3"], header["TLMIN3"]) == ("x", 0) and "TLMIN2" not in header


def test_notices_are_filtered_by_class():
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", fitsheap.ReaderWarning)
        fitsheap.write("t.fits", {"bits": [[True]]}, schema=[Column("bits", "PX")])
        with pytest.raises(fitsheap.ChangedWarning):
            fitsheap.write("u.fits", {"name": ["\u03b1"]})


def test_an_empty_string_in_the_heap_keeps_its_one_blank():
    cells = [np.array([32], "u1"), np.array([97, 98], "u1")]
    fits.BinTableHDU.from_columns([fits.Column("s", "PB()", array=cells)]).writeto("t.fits")
    Path("t.fits").write_bytes(Path("t.fits").read_bytes().replace(b"'PB(", b"'PA("))
    assert fitsheap.write("copy.fits", fitsheap.read("t.fits")).heap_bytes == 3
    assert Path("copy.fits").read_bytes()[2880:] == Path("t.fits").read_bytes()[2880:]


def test_a_columns_name_and_form_come_before_its_other_cards():
    schema = [Column("x", "E", unit="m", cards={"TLMIN": 0})]
    fitsheap.write("t.fits", {"x": [1.5]}, schema=schema)
    assert list(fits.getheader("t.fits", 1))[8:] == ["TTYPE1", "TFORM1", "TUNIT1", "TLMIN1"]


def test_concat_says_when_it_gives_up_a_scaling():
    for name, scale in [("a.fits", 0.5), ("b.fits", 0.25)]:
        fitsheap.write(name, {"x": [scale]}, schema=[Column("x", "I", scale=scale)])
    with pytest.warns(fitsheap.ChangedWarning, match=r'"x" is widened from I \(scaled\) to D'):
        fitsheap.concat(["a.fits", "b.fits"], "t.fits")
    assert fits.getdata("t.fits")["x"].tolist() == [0.5, 0.25]
