"""The origin cards of `docs/import.md`, and the losses of `docs/export.md`.

The cards are part of the file format, so a round trip is not enough: their spelling is fixed here.
"""

import math
from datetime import datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.io import fits

from conftest import write_arrow

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture
def round_trip(fitsheap):
    def run(table):
        write_arrow("in.arrows", table)
        fitsheap("import", "in.arrows", "-o", "t.fits")
        fitsheap("export", "t.fits", "-o", "back.parquet")
        return pq.read_table("back.parquet")

    return run


def origin_cards():
    header = fits.getheader("t.fits", 1)
    return {keyword: header[keyword] for keyword in header if keyword.startswith("FH")}


def test_a_plain_table_has_no_cards(round_trip):
    table = pa.table({"id": [1], "flux": [[1.5]], "name": ["Vega"]})
    assert round_trip(table).equals(table)
    assert origin_cards() == {}


@pytest.mark.parametrize(
    "name, column, cards",
    [
        (
            "pos",
            pa.array([{"ra": 1.5}]),
            {"FHCOL1": "pos_ra", "FHNAM1": "/pos/ra", "FHTYP1": "struct float64"},
        ),
        (
            "tags",
            pa.array([["é"], ["a", "b"]]),
            {"FHTYP1": "list string", "FHUSE1": "escaped count", "FHUSE2": "helper"},
        ),
        (
            "grid",
            pa.array([[[1.5], [2.5, 3.5]]]),
            {"FHTYP1": "list list float64", "FHUSE1": "lengths", "FHUSE2": "helper"},
        ),
        ("ids", pa.array([[2**60, None]]), {"FHUSE1": "null", "FHUSE2": "helper"}),
        ("padded", pa.array(["a "]), {"FHUSE1": "exact"}),
        ("small", pa.array([-1], pa.int8()), {"FHTYP1": "int8"}),
        ("cost", pa.array([Decimal("1.25")], pa.decimal128(5, 2)), {"FHTYP1": "decimal128(5,2)"}),
        (
            "when",
            pa.array([datetime.fromisoformat("2020-01-02T00:00Z")], pa.timestamp("ms", "UTC")),
            {"FHTYP1": "timestamp(ms,UTC)"},
        ),
        ("band", pa.array(["g"]).dictionary_encode(), {"FHTYP1": "dictionary(int32) string"}),
        ("xy", pa.array([{"a/b c&é": 1}]), {"FHNAM1": r"/xy/a\u002fb\u0020c\u0026\u00e9"}),
    ],
)
def test_the_cards_are_spelled_as_documented(round_trip, name, column, cards):
    table = pa.table({name: column})
    assert round_trip(table).equals(table)
    found = origin_cards()
    assert {keyword: found.get(keyword) for keyword in cards} == cards


def test_a_renamed_column_is_read_as_it_is_stored(round_trip, fitsheap):
    round_trip(pa.table({"pos": [{"ra": 1.5}]}))
    fits.setval("t.fits", "TTYPE1", value="alpha", ext=1)
    assert fitsheap("export", "t.fits", "-o", "-").stdout.split() == [b'{"alpha":1.5}']


@pytest.mark.parametrize(
    "column, expected",
    [
        (pa.array([[1], None]), [[1], []]),
        (pa.array(["a", None]), ["a", ""]),
        (pa.array([b"a", None]), [b"a", b""]),
        (pa.array([{"n": 1}, None]), [{"n": 1}, {"n": None}]),
        (pa.array([[True], None], pa.list_(pa.bool_(), 1)), [[True], [None]]),
    ],
)
def test_a_null_that_fits_cannot_keep(round_trip, column, expected):
    assert round_trip(pa.table({"c": column}))["c"].to_pylist() == expected


def test_a_null_float_comes_back_as_nan(round_trip):
    assert math.isnan(round_trip(pa.table({"c": [1.5, None]}))["c"][1].as_py())


def test_encodings_that_are_not_kept(round_trip):
    columns = {
        "runs": pa.RunEndEncodedArray.from_arrays([2], [7]),
        "band": pa.DictionaryArray.from_arrays([2, 0], ["g", "unused", "r"]),
        "text": pa.array(["1", "2"], pa.json_()),
        "id": pa.array([1, 2]),
    }
    fields = [pa.field(name, column.type, name != "id") for name, column in columns.items()]
    back = round_trip(pa.table(columns, pa.schema(fields)))
    assert back["runs"].chunk(0).equals(pa.array([7, 7]))
    assert back["band"].to_pylist() == ["r", "g"]
    assert "unused" not in back["band"].chunk(0).dictionary.to_pylist()
    assert back["text"].chunk(0).equals(pa.array(["1", "2"]))
    assert back.schema.field("id").nullable
