"""A small equivalent of what each of several public pipelines writes."""

import bz2
import io
import os
import runpy
import subprocess
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

import fitsheap
from fitsheap import Column, FileWriter

pytestmark = pytest.mark.filterwarnings("error::fitsheap.FitsheapWarning")


def verified(path="t.fits"):
    summary = subprocess.run(["fitsverify", "-q", path], capture_output=True, check=False).stdout
    assert summary.startswith(b"verification OK"), summary
    return fits.open(io.BytesIO(Path(path).read_bytes()), checksum=True)


def forms(hdu):
    return [column.format for column in hdu.columns]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_gammapy_reads_the_response_matrix():
    from gammapy.irf import EDispKernel

    example = (Path(__file__).parents[1] / "examples/response_matrix.py").read_text()
    Path("example.py").write_text(example.replace("FIRST_CHANNEL = 1", "FIRST_CHANNEL = 0"))
    made = runpy.run_path("example.py")
    file = verified("detector.rmf")
    assert [form[:2] for form in forms(file["MATRIX"])] == ["E", "E", "I", "PI", "PI", "PE"]
    assert file["MATRIX"].header["TLMIN4"] == 0 and file[2].name == "EBOUNDS"
    kernel = EDispKernel.read("detector.rmf").pdf_matrix
    for row, values in zip(kernel, made["responses"], strict=True):
        assert np.array_equal(row[row > 0], values)
    assert np.flatnonzero(kernel[700])[0] == made["first_channels"][700][0]


def test_xspec_table_model():
    parameters = [Column("NAME", "12A", comment="name of the parameter"), Column("VALUE", "3E")]
    with FileWriter("t.fits", primary_header={"MODLNAME": "disc", "ADDMODEL": True}) as file:
        file.write({"NAME": ["kT"], "VALUE": [[1, 2, 3]]}, schema=parameters, extname="PARAMETERS")
        for name in ("ENERGIES", "SPECTRA", "NOTES"):
            file.write({"X": [0.1]}, schema=[Column("X", "E")], extname=name)
    file = verified()
    assert len(file) == 5 and forms(file[1]) == ["12A", "3E"] and file[0].header["ADDMODEL"]
    assert file[1].header.comments["TTYPE1"] == "name of the parameter"
    assert file[2].data["X"][0] == np.float32(0.1)


def test_simput_tables_differ_by_version():
    with FileWriter("t.fits") as file:
        for version in (1, 2, 3):
            file.write({"FLUX": [version * 1.5]}, extname="SPECTRUM", extver=version)
    assert verified()["SPECTRUM", 2].data["FLUX"].tolist() == [3.0]
    assert fitsheap.read("t.fits", ("SPECTRUM", 3)).to_pydict() == {"FLUX": [4.5]}


def test_detector_records_with_a_late_card():
    schema = [Column("ADC", "4I", zero=32768), Column("RA", "J", scale=1e-6, null=-1, unit="deg")]
    with FileWriter("t.fits", checksum=True) as file:
        with file.writer(schema=schema, extname="RECORDS") as records:
            for _ in range(3):
                records.write({"ADC": [[0, 1, 40_000, 65_535]], "RA": [83.6332124]})
            with pytest.raises(fitsheap.FitsheapError, match='row 4, column "ADC"'):
                records.write({"ADC": [[0, 0, 0, 65_536]], "RA": [0.0]})
            records.header["NETTOT"] = (3, "records")
        file.write({"START": [0.0]}, extname="GTI")
    hdu = verified()["RECORDS"]
    assert forms(hdu) == ["4I", "J"] and hdu.header["NETTOT"] == 3 and hdu.verify_checksum() == 1
    assert hdu.data["ADC"].tolist() == [[0, 1, 40_000, 65_535]] * 3
    assert np.allclose(hdu.data["RA"], 83.633212, rtol=0, atol=1e-9)


def test_rubin_flags_and_aliases():
    flags = np.arange(26).reshape(2, 13) % 3 == 0
    aliases = [("ALIAS", f"slot_{name}:base_{name}") for name in ("Centroid", "Shape", "Flux")]
    fitsheap.write("t.fits", {"flags": flags}, schema=[Column("flags", "13X")], header=aliases)
    with fits.open("t.fits") as file:
        assert forms(file[1]) == ["13X"] and np.array_equal(file[1].data["flags"], flags)
        assert [card[:2] for card in file[1].header.cards if card[0] == "ALIAS"] == aliases
    # It only warns of the repeats, which the format asks for.
    assert (
        b"0 errors"
        in subprocess.run(["fitsverify", "-q", "t.fits"], capture_output=True, check=False).stdout
    )


def test_desi_images_lie_between_tables():
    flux, mask = np.arange(6, dtype="f4").reshape(2, 3), np.array([[0, 2**32 - 1]], "u4")
    header = {"LONGSTRN": "OGIP 1.0", "INFIL000": "spectra/" * 20}
    with FileWriter("t.fits", primary_header=header) as file:
        file.write({"FIBER": [1, 2]}, extname="FIBERMAP")
        file.write_image(flux, extname="B_FLUX", header={"BUNIT": "Jy"})
        file.write_image(mask, extname="B_MASK")
        file.write({"SNR": [0.5, 1.5]}, extname="SCORES")
    file = verified()
    assert [hdu.name for hdu in file[1:]] == ["FIBERMAP", "B_FLUX", "B_MASK", "SCORES"]
    assert np.array_equal(file[2].data, flux) and np.array_equal(file[3].data, mask)
    assert file[0].header["INFIL000"] == header["INFIL000"]


def test_jwst_holds_a_file_in_one_cell():
    blob = np.frombuffer(bytes(range(256)) * 20, "u1")
    fitsheap.write("t.fits", {"ASDF_METADATA": blob[None]}, extname="ASDF")
    hdu = verified()["ASDF"]
    assert forms(hdu) == ["5120B"] and np.array_equal(hdu.data["ASDF_METADATA"][0], blob)


def test_psrfits_cubes():
    data = np.arange(2 * 4 * 2 * 8, dtype="u1").reshape(2, 4, 2, 8, 1)
    fitsheap.write("t.fits", {"DATA": data}, schema=[Column("DATA", "64B", shape=(4, 2, 8, 1))])
    hdu = verified()[1]
    assert hdu.header["TDIM1"] == "(1,8,2,4)" and np.array_equal(hdu.data["DATA"], data)


def test_pypeit_has_a_table_for_each_object():
    with FileWriter("t.fits") as file:
        for index in range(300):
            file.write({"WAVE": np.arange(5.0) + index}, extname=f"SPAT{index:04}")
    file = verified()
    assert len(file) == 301 and file["SPAT0299"].data["WAVE"][0] == 299


@pytest.mark.parametrize("kind", ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_images_in_any_order_and_strides(kind):
    limits = np.iinfo(kind) if kind[0] != "f" else np.finfo(kind)
    image = np.array([limits.min, 0, 1, limits.max] * 6, kind).reshape(2, 3, 4)
    views = [image, image.astype(">" + kind), image.T, image[:, ::-2, 1:]]
    with FileWriter("t.fits", primary_image=image, checksum=True) as file:
        for version, view in enumerate(views, 1):
            file.write_image(view, extname="VIEW", extver=version)
    for hdu, view in zip(verified(), [image, *views], strict=True):
        assert hdu.data.dtype.name == image.dtype.name and np.array_equal(hdu.data, view)


def test_a_refused_hdu_leaves_the_file_usable_and_an_exception_leaves_none():
    with FileWriter("t.fits.bz2") as file:
        with pytest.raises(fitsheap.FitsheapError, match="row 2"):
            file.write({"N": [1, 1.5]}, schema=[Column("N", "J")])
        file.write({"N": [1]})
    with FileWriter("t.fits.bz2", append=True) as file:
        file.write({"N": [2]})
    with fits.open(io.BytesIO(bz2.decompress(Path("t.fits.bz2").read_bytes()))) as file:
        assert [hdu.data["N"][0] for hdu in file[1:]] == [1, 2]
    with pytest.raises(KeyError), FileWriter("u.fits") as file:
        file.write({"N": [1]})
        raise KeyError("mine")
    assert os.listdir() == ["t.fits.bz2"]


def test_a_file_is_edited_in_place_by_copying():
    groups = fits.GroupsHDU(fits.GroupData(np.ones((2, 1, 3)), parnames=["U"], pardata=[[1, 2]]))
    ascii_table = fits.TableHDU.from_columns([fits.Column("X", "I5", array=[7])], name="TEXT")
    compressed = fits.CompImageHDU(np.arange(12, dtype="i2").reshape(3, 4), name="TILES")
    fits.HDUList([groups, ascii_table, compressed]).writeto("t.fits", checksum=True)
    with FileWriter("t.fits", overwrite=True) as file:
        file.copy("t.fits", 0)
        file.copy("t.fits", "TILES")
        file.copy("t.fits", "TEXT", header={"ORIGIN": "here"})
    with fits.open("t.fits") as file:
        assert [hdu.name for hdu in file] == ["PRIMARY", "TILES", "TEXT"]
        assert file[0].data.par("U").tolist() == [1, 2] and file[1].data[2, 3] == 11
        assert (file[2].header["ORIGIN"], file[2].verify_checksum()) == ("here", 1)
