"""Other software reads what fitsheap writes, but for the defects that the docs list."""

import json
import subprocess

import fitsio
import numpy as np
import pytest
from astropy.io import fits

import cfitsio
import matrix
import readers


@pytest.fixture(scope="module")
def valid(fitsheap, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fixtures")
    fitsheap("fixtures", folder)
    return folder / "valid"


def test_the_compatibility_page_shows_the_real_matrix(valid):
    assert f"\n\n{matrix.matrix(valid)}\n\n" in (matrix.ROOT / "docs/compatibility.md").read_text()


def test_fitsverify_objects_only_to_the_known_two(valid, fitsverify):
    refused = {path.stem for path in valid.glob("*.fits") if fitsverify(path)}
    assert refused == {"gap_then_hdu", "zero_repeat"}


def test_json_has_the_header_values_and_descriptors(valid):
    for path in valid.glob("*.fits"):
        for table in json.loads(path.with_suffix(".json").read_text())["tables"]:
            assert dict(fits.getheader(path, table["hdu"])).items() >= table["header"].items(), path
    columns = json.loads((valid / "standard_example.json").read_text())["tables"][0]["columns"]
    assert columns[1]["descriptors"] == [
        [200, 0],
        [400, 200],
        [600, 600],
        [800, 1200],
        [1000, 2000],
    ]


def test_four_readers_read_overlapping_arrays(valid):
    path = valid / "layout_overlap.fits"
    [table] = json.loads(path.with_suffix(".json").read_text())["tables"]
    assert {matrix.judge_table(reader, path, table) for reader in readers.READERS} == {"right"}
    rows = fitsio.read(path, vstorage="object")
    for column in table["columns"]:
        cells = [np.ravel(cell).tolist() for cell in rows[column["name"]]]
        assert readers.same(cells, column["cells"]), column["name"]


def test_checksums_hold(valid):
    with fits.open(valid / "checksums.fits") as file:
        assert [(hdu.verify_checksum(), hdu.verify_datasum()) for hdu in file] == [(1, 1)] * 2
    assert cfitsio.Table(valid / "checksums.fits", 1).checksums_hold()


def test_a_cfitsio_row_filter_keeps_aligned_arrays(valid, tmp_path):
    source = valid / "layout_compact.fits"
    subprocess.run(["fitscopy", f"{source}[1][#row>1]", tmp_path / "cut.fits"], check=True)
    cut = readers.with_cfitsio(tmp_path / "cut.fits", 1)
    for column in json.loads(source.with_suffix(".json").read_text())["tables"][0]["columns"]:
        assert readers.same(cut[column["name"]], column["cells"][1:]), column["name"]


def test_stilts_reads_a_base26_table_once_it_is_restyled(valid, fitsheap, tmp_path):
    source, restyled = valid / "wide_1204_base26.fits", tmp_path / "restyled.fits"
    fitsheap("repack", source, restyled, "--wide", "hierarch", "--descriptor", "q")
    table = json.loads(source.with_suffix(".json").read_text())["tables"][0]
    assert matrix.judge_table("STILTS", restyled, table) == matrix.RIGHT
