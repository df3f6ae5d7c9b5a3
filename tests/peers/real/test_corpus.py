"""Mission files, repacked and exported, beside CFITSIO, fitsverify and funpack."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

import cfitsio
from readers import exported, same, trimmed

CORPUS = Path(os.environ["FITSHEAP_CORPUS"]).resolve()
FILES = sorted(path.name for path in CORPUS.iterdir() if path.suffix != ".tsv")
LAYOUTS = ["packed", "aligned", "dedup", "compact", "overlap"]
COMPRESSED = ["kpno_mosaic_plio_aliased.fits.fz", "ztable_comp_table_vla.fits"]


def cells(path, hdu):
    table = cfitsio.Table(path, hdu)
    rows, columns = range(1, table.rows + 1), range(1, table.columns + 1)
    found = [table.cell(column, row) for row in rows for column in columns]
    table.close()
    return found


def test_the_corpus_is_there():
    assert len(FILES) >= 15


@pytest.mark.parametrize("name", FILES)
def test_every_layout_reads_back_equal_and_verifies_no_worse(name, fitsheap, fitsverify, tmp_path):
    source, repacked = CORPUS / name, tmp_path / "repacked.fits"
    tables = json.loads(fitsheap("compare", source, "--json").stdout)["tables"]
    before = {table["hdu"]: cells(source, table["hdu"]) for table in tables}
    for layout in LAYOUTS:
        fitsheap("repack", source, repacked, "--layout", layout, "--force")
        assert fitsverify(repacked) <= fitsverify(source), layout
        for hdu, expected in before.items():
            assert same(cells(repacked, hdu), expected), (layout, hdu)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("name", COMPRESSED)
def test_funpack_gives_the_same_data(name, layout, fitsheap, tmp_path):
    fitsheap("repack", CORPUS / name, tmp_path / "repacked.fz", "--layout", layout)
    old, new = tmp_path / "old.fits", tmp_path / "new.fits"
    subprocess.run(["funpack", "-C", "-O", old, CORPUS / name], check=True)
    subprocess.run(["funpack", "-C", "-O", new, tmp_path / "repacked.fz"], check=True)
    assert np.array_equal(np.memmap(old), np.memmap(new))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_rice_image_keeps_its_pixels(layout, fitsheap, tmp_path):
    # funpack refuses the corpus's file even untouched, so it gets the same pixels from fpack.
    source = CORPUS / "astropy_comp.fits"
    pixels = fits.getdata(source)
    fitsheap("repack", source, tmp_path / "direct.fits", "--layout", layout)
    assert np.array_equal(fits.getdata(tmp_path / "direct.fits"), pixels)
    fits.writeto(tmp_path / "plain.fits", pixels)
    subprocess.run(["fpack", "plain.fits"], cwd=tmp_path, check=True)
    fitsheap("repack", "plain.fits.fz", "new.fits.fz", "--layout", layout, cwd=tmp_path)
    subprocess.run(["funpack", "new.fits.fz"], cwd=tmp_path, check=True)
    assert np.array_equal(fits.getdata(tmp_path / "new.fits"), pixels)


def test_inspect_agrees_with_astropy_on_bad_checksums(fitsheap):
    path = CORPUS / "fermi_gbm_bgo_00.rsp"
    breaches = json.loads(fitsheap("inspect", path, "--json", status=1).stdout)["breaches"]
    with fits.open(path) as file:
        bad = {index for index, hdu in enumerate(file) if hdu.verify_checksum() == 0}
    assert bad == {breach["hdu"] for breach in breaches if breach["defect"] == "bad-checksum"}


@pytest.mark.parametrize("name", FILES)
def test_export_agrees_with_cfitsio(name, fitsheap, here):
    with fits.open(CORPUS / name, disable_image_compression=True) as file:
        headers = [hdu.header for hdu in file]
    for hdu, header in enumerate(headers):
        if (
            header.get("XTENSION") not in ("BINTABLE", "A3DTABLE")
            or header.get("ZIMAGE")
            or header.get("ZTABLE")
        ):
            errors = fitsheap("export", CORPUS / name, "--hdu", hdu, "-o", "-", status=2).stderr
            assert any(
                kind in errors for kind in (b"image", b"ASCII", b"compressed", b"primary")
            ), errors
            continue
        table = cfitsio.Table(CORPUS / name, hdu)
        found = exported(fitsheap, CORPUS / name, hdu)
        assert len(found) == table.columns
        for column, cells in enumerate(found, 1):
            assert same(
                cells, trimmed([table.cell(column, row + 1) for row in range(table.rows)])
            ), (hdu, column)
        table.close()
