"""What `export` reads from the fixtures and from mission files."""

import json
import os
from pathlib import Path

import pyarrow as pa
import pytest
from astropy.io import fits

import cfitsio
from readers import same, with_astropy

CORPUS = Path(os.environ["FITSHEAP_CORPUS"]).resolve()
FILES = [line.split("\t")[0] for line in (CORPUS / "SOURCES.tsv").read_text().splitlines()[1:]]
pytestmark = pytest.mark.usefixtures("here")


def flat(cell):
    if isinstance(cell, dict):
        return list(cell.values())
    return [inner for item in cell for inner in flat(item)] if isinstance(cell, list) else [cell]


def exported(fitsheap, path, hdu):
    fitsheap("export", path, "--hdu", hdu, "-o", "out.arrow", "--force")
    columns = pa.ipc.open_file(Path("out.arrow").read_bytes()).read_all().columns
    return [
        [cell if isinstance(cell, str) else flat(cell) for cell in column.to_pylist()]
        for column in columns
    ]


def trimmed(cells):
    return [cell.rstrip(" ") if isinstance(cell, str) else cell for cell in cells]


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


@pytest.mark.parametrize("name", FILES)
def test_the_corpus_agrees_with_cfitsio(name, fitsheap):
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


def test_the_quick_look(fitsheap):
    fitsheap("fixtures", ".")
    lines = fitsheap(
        "export", "valid/alias_rows.fits", "--rows", "2:3", "--columns", "v", "-o", "-"
    ).stdout
    assert list(map(json.loads, lines.splitlines())) == [{"V": [5, 6]}, {"V": [1, 2, 3]}]
