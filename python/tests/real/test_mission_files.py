"""Real files come back whole. FITSHEAP_CORPUS and FITSHEAP_PRODUCTS name their folders."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from astropy.io import fits
from wholeness import assert_whole, by_astropy, cards, readings

import fitsheap

pytestmark = pytest.mark.filterwarnings("ignore")

FOLDERS = [Path(os.environ[name]).resolve() for name in ("FITSHEAP_CORPUS", "FITSHEAP_PRODUCTS")]
FILES = sorted(path for folder in FOLDERS for path in folder.iterdir() if path.suffix != ".tsv")
TABLES = [
    pytest.param(path, hdu.index, id=f"{path.name}-{hdu.index}")
    for path in FILES
    for hdu in fitsheap.hdus(path)
    if hdu.kind == "binary table"
]

# astropy once wrote logicals as the bytes 0 and 1. fitsio shows them as they are; we mend them.
TABLES = [table for table in TABLES if table.values[0].name != "vla_logical_pre_fix.fits"]


def command(*arguments):
    subprocess.run([sys.executable, "-m", "fitsheap", *map(str, arguments)], check=True)


def test_there_are_tables():
    assert len(TABLES) > 50


@pytest.mark.parametrize(("path", "hdu"), TABLES)
def test_write_of_read(path, hdu):
    fitsheap.write("copy.fits", fitsheap.read(path, hdu))
    assert_whole(path, hdu, "copy.fits")


@pytest.mark.parametrize("middle", ["t.parquet", "t.arrow"])
@pytest.mark.parametrize(("path", "hdu"), TABLES)
def test_import_of_export(path, hdu, middle):
    command("export", path, "--hdu", hdu, "-o", middle)
    command("import", middle, "-o", "copy.fits")
    assert_whole(path, hdu, "copy.fits")


@pytest.mark.parametrize(("path", "hdu"), TABLES)
def test_schema_and_header_of_a_template(path, hdu):
    schema, header = fitsheap.read_schema(path, hdu), fitsheap.read_header(path, hdu)
    table = fitsheap.read(path, hdu, as_stored=True).replace_schema_metadata()
    with fitsheap.Writer("copy.fits", schema=schema, header=header) as writer:
        writer.write(table)
    assert_whole(path, hdu, "copy.fits")


@pytest.mark.parametrize(("path", "hdu"), TABLES)
def test_fits_rec_with_its_header(path, hdu):
    expected = readings(path, hdu).get(by_astropy)
    if expected is None:
        pytest.skip("astropy cannot read this table")
    header = fits.getheader(path, hdu)
    try:
        fitsheap.write("copy.fits", fits.getdata(path, hdu), header=header)
    except fitsheap.FitsheapError as error:
        assert "astropy scales only the first" in str(error)
        return
    assert cards("copy.fits", 1) == cards(path, hdu)
    assert by_astropy("copy.fits", 1) == expected


@pytest.mark.parametrize(("path", "hdu"), TABLES)
def test_a_file_takes_its_own_rows_back(path, hdu, folder):
    (folder / "t.fits").write_bytes(path.read_bytes())
    table = fitsheap.read(path, hdu)
    if any(f"HDU {hdu}: bytes that look dead" in text for text in fitsheap.inspect(path).notices):
        with pytest.raises(fitsheap.FitsheapError, match="cannot be joined"):
            fitsheap.append_rows("t.fits", table, hdu=hdu)
        return
    assert fitsheap.append_rows("t.fits", table, hdu=hdu).rows == 2 * len(table)
    assert fitsheap.read_schema("t.fits", hdu) == fitsheap.read_schema(path, hdu)
    fitsheap.write("copy.fits", fitsheap.read("t.fits", hdu, rows=slice(len(table), None)))
    found = readings("copy.fits", 1)
    assert all(found[reader] == columns for reader, columns in readings(path, hdu).items())


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_copy_rebuilds_every_byte(path, folder):
    with fitsheap.FileWriter("copy.fits") as file:
        for hdu in fitsheap.hdus(path):
            file.copy(path, hdu)
    assert (folder / "copy.fits").read_bytes() == path.read_bytes()
