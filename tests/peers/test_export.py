"""What `export` reads from the fixtures."""

import json
from pathlib import Path

import pytest

from readers import exported, same, trimmed, with_astropy

pytestmark = pytest.mark.usefixtures("here")


def test_each_legal_fixture_has_its_values(fitsheap):
    fitsheap("fixtures", ".")
    described = sorted(Path("valid").glob("*.json"))
    assert len(described) > 70
    for path in described:
        for table in json.loads(path.read_text())["tables"]:
            found = exported(fitsheap, path.with_suffix(".fits"), table["hdu"])
            for cells, column in zip(found, table["columns"], strict=True):
                assert same(cells, trimmed(column["cells"])), (path, column["name"])


def test_an_illegal_fixture_is_refused_as_repack_refuses_it(fitsheap):
    fitsheap("fixtures", ".")
    for path in Path("invalid").glob("*.fits"):
        if path.stem == "emax_too_small":
            assert exported(fitsheap, path, 1) == list(with_astropy(path, 1).values())
        else:
            refusal = fitsheap("repack", path, "out.fits", status=2).stderr
            assert fitsheap("export", path, "-o", "bad.parquet", status=2).stderr == refusal
    assert not Path("bad.parquet").exists()


def test_the_quick_look(fitsheap):
    fitsheap("fixtures", ".")
    lines = fitsheap(
        "export", "valid/alias_rows.fits", "--rows", "2:3", "--columns", "v", "-o", "-"
    ).stdout
    assert list(map(json.loads, lines.splitlines())) == [{"V": [5, 6]}, {"V": [1, 2, 3]}]
