"""The last release's command beside today's. `.ci/release` builds it."""

import json
import os
import subprocess
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from astropy.io import fits

from conftest import RELEASE

TABLES = Path(os.environ["FITSHEAP_TABLES"]).resolve()
LAYOUTS = ["packed", "aligned", "dedup", "compact"]


def released(*arguments):
    command = [RELEASE.parent / "released/fitsheap", *arguments]
    return subprocess.run(command, capture_output=True, check=False)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).glob("*/*")}


def assert_keeps(old, new):
    if isinstance(old, dict):
        for key, value in old.items():
            assert_keeps(value, new[key])
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_keeps(*pair)
    else:
        assert old == new


def test_the_fixtures_keep_their_bytes(fitsheap, here):
    released("fixtures", "old").check_returncode()
    fitsheap("fixtures", "new")
    assert len(contents("old")) > 100 and contents("old") == contents("new")


def test_its_files_are_read_and_reported_as_before(fitsheap, here):
    released("fixtures", ".").check_returncode()
    for path in sorted(Path("valid").glob("*.fits")):
        for command in ("inspect", "compare"):
            old, new = released(command, path, "--json"), fitsheap(command, path, "--json")
            assert_keeps(json.loads(old.stdout), json.loads(new.stdout))
        fitsheap("export", path, "-o", "out.arrow", "--force")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_convert_and_repack_keep_their_bytes(fitsheap, here, layout):
    converted = 0
    for source in sorted(TABLES.glob("astronomy/*.parquet")):
        flags = ["--layout", layout, "--checksum", "--force"]
        if released("convert", source, "old.fits", *flags).returncode != 0:
            continue
        converted += 1
        fitsheap("convert", source, "new.fits", *flags)
        assert Path("old.fits").read_bytes() == Path("new.fits").read_bytes(), source
        fitsheap("export", "old.fits", "-o", "back.parquet", "--force")
        assert pq.read_metadata("back.parquet").num_rows == fits.getval("old.fits", "NAXIS2", 1)
        flags += ["--order", "column"]
        released("repack", "old.fits", "old.fits", *flags).check_returncode()
        fitsheap("repack", "new.fits", "new.fits", *flags)
        assert Path("old.fits").read_bytes() == Path("new.fits").read_bytes(), source
    assert converted >= 10
