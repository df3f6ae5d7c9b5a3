"""Real tables, as the commands of earlier releases write them."""

import os
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from astropy.io import fits

import portable
from releases import RELEASES, released

SOURCES = sorted(Path(os.environ["FITSHEAP_TABLES"]).resolve().glob("astronomy/*.parquet"))
pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize("layout", ["packed", "aligned", "dedup", "compact"])
@pytest.mark.parametrize("release", RELEASES)
def test_convert_and_repack_keep_their_bytes(fitsheap, release, layout):
    converted = 0
    for source in SOURCES:
        flags = ["--layout", layout, "--checksum", "--force"]
        if released(release, "convert", source, "old.fits", *flags).returncode != 0:
            continue
        converted += 1
        fitsheap("convert", source, "new.fits", *flags)
        assert Path("old.fits").read_bytes() == Path("new.fits").read_bytes(), source
        fitsheap("export", "old.fits", "-o", "back.parquet", "--force")
        assert pq.read_metadata("back.parquet").num_rows == fits.getval("old.fits", "NAXIS2", 1)
        flags += ["--order", "column"]
        released(release, "repack", "old.fits", "old.fits", *flags).check_returncode()
        fitsheap("repack", "new.fits", "new.fits", *flags)
        assert Path("old.fits").read_bytes() == Path("new.fits").read_bytes(), source
    assert converted >= 10


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.name)
def test_the_first_origin_cards_still_bring_a_table_back(fitsheap, source):
    released("5e9d462", "import", source, "-o", "old.fits").check_returncode()
    fitsheap("export", "old.fits", "-o", "back.parquet")
    portable.assert_came_back(pq.read_table("back.parquet"), portable.read_parquet(source))
