"""The same values give the same file, whatever holds them."""

import io

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import QTable, Table
from astropy.time import Time

import fitsheap

pytestmark = pytest.mark.filterwarnings("ignore")


def objects(cells):
    array = np.empty(len(cells), object)
    for index, cell in enumerate(cells):
        array[index] = cell
    return array


def written(table):
    fitsheap.write(memory := io.BytesIO(), table)
    return memory.getvalue()


def holding(cells):
    records = np.empty(len(cells), [("x", "O")])
    records["x"] = objects(cells)
    index = pd.Index(objects(cells), dtype=object, name="x", tupleize_cols=False)
    return {
        "tuple": {"x": tuple(cells)},
        "object array": {"x": objects(cells)},
        "rows": [{"x": cell} for cell in cells],
        "records": records,
        "pandas": pd.DataFrame({"x": pd.Series(objects(cells), dtype=object)}),
        "pandas index": pd.DataFrame(index=index),
        "astropy": Table({"x": objects(cells)}),
    }


def numbers(rng, count):
    return rng.integers(0, 100, count)


KINDS = {
    "masked": lambda rng, n: np.ma.array(numbers(rng, n), mask=rng.random(n) < 0.4),
    "quantity": lambda rng, n: numbers(rng, n) * u.keV,
    "scalar quantity": lambda rng, n: n * u.Jy,
    "time": lambda rng, n: Time(60_000 + rng.random(), format="mjd", scale="tt"),
    "nanoseconds": lambda rng, n: np.datetime64(int(rng.integers(10**18)), "ns"),
    "list": lambda rng, n: numbers(rng, n).tolist(),
    "text": lambda rng, n: "ab" * n,
    "complex": lambda rng, n: complex(n, rng.random()),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_every_container_gives_the_same_file(seed, kind):
    rng = np.random.default_rng(seed)
    cells = [KINDS[kind](rng, int(rng.integers(1, 5))) for _ in range(6)]
    expected = written({"x": cells})
    assert not [name for name, table in holding(cells).items() if written(table) != expected]

    def columns(file):
        with fits.open(io.BytesIO(file)) as hdus:
            return (
                hdus[1].columns.formats,
                hdus[1].columns.units,
                file[hdus.fileinfo(1)["datLoc"] :],
            )

    assert columns(written({"s": [{"x": cell} for cell in cells]})) == columns(expected)


def test_masks_units_and_times_reach_astropy():
    times = Time([60_000.25, 60_001.5], format="mjd", scale="tt")
    table = {
        "masked": [np.ma.array([1, 2], mask=[False, True]), np.ma.array([3])],
        "energy": [[1, 2] * u.keV, [3] * u.keV],
        "time": list(times),
    }
    found = QTable.read(io.BytesIO(written(pd.DataFrame(table))), astropy_native=True)
    assert np.array_equal(found["masked"][0], [1, np.nan], equal_nan=True)
    assert fits.getval(io.BytesIO(written(table)), "TUNIT2", 1) == "keV"
    assert found["time"].scale == "tt" and all(found["time"] == times)


@pytest.mark.parametrize(
    "cells",
    [
        [1 * u.m, 1 * u.s],
        [1 * u.m, 2.0],
        [Time(60_000, format="mjd", scale=scale) for scale in ("tt", "utc")],
        [pd.Timestamp("2020-01-01"), pd.Timestamp("2020-01-01", tz="UTC")],
        [pd.Period("2020-01"), pd.Period("2020-02")],
        [object(), object()],
    ],
)
def test_no_container_guesses(cells):
    containers = holding(cells)
    del containers["astropy"]  # It converts times to one scale itself.
    for table in containers.values():
        with pytest.raises(fitsheap.FitsheapError, match="column .x."):
            written(table)
