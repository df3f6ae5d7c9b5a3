"""The manual, the docstrings, the stubs and the examples."""

import doctest
import importlib
import inspect
import re
import typing
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from processes import python

import fitsheap
import fitsheap.dask

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "python/examples"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "name", ["", "._read", "._write", "._file_writer", "._tools", ".astropy", ".dask"]
)
def test_docstring_examples(name, folder, monkeypatch):
    found = doctest.DocTestFinder().find(
        importlib.import_module("fitsheap" + name), extraglobs={"fitsheap": fitsheap}
    )
    tests = [test for test in found if test.examples]
    assert tests
    for test in tests:
        (folder / test.name).mkdir()
        monkeypatch.chdir(folder / test.name)
        assert doctest.DocTestRunner().run(test).failed == 0


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_manuals_examples_print_what_it_shows(page):
    printed = python("-W", "error::UserWarning", "-c", "\n".join(blocks(page, "python")))
    assert printed == "".join(blocks(page, "text"))
    written = list(Path().glob("*.fits"))
    assert written and all(len(fits.getdata(path)) > 0 for path in written)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        text = (page.parent / (path or page.name)).read_text()
        headings = re.findall(r"^#+ (.*)", text.lower(), re.MULTILINE)
        anchors = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
        assert not anchor or anchor in anchors, (path, anchor)


def test_help_explains_every_keyword():
    writer = fitsheap.FileWriter
    methods = [writer.write, writer.writer, writer.write_image, writer.copy]
    functions = [item for item in vars(fitsheap).values() if inspect.isfunction(item)]
    for item in [
        *functions,
        *methods,
        writer,
        fitsheap.Writer,
        fitsheap.Column,
        fitsheap.dask.write,
    ]:
        for name, parameter in inspect.signature(item).parameters.items():
            names = [name] if parameter.default is not parameter.empty and name[0] != "_" else []
            if parameter.kind == parameter.VAR_KEYWORD:
                names = typing.get_args(parameter.annotation)[0].__annotations__
            for keyword in names:
                assert re.search(
                    rf"`{keyword}`|^{keyword}\n +\S", inspect.getdoc(item), re.MULTILINE
                )


def test_the_stubs_match_the_module():
    Path("mypy.ini").write_text(
        "[mypy]\nignore_missing_imports = True\nfollow_imports = silent\nignore_errors = True\n"
    )
    assert "Success" in python(
        "-m", "mypy.stubtest", "--mypy-config-file", "mypy.ini", "fitsheap._native"
    )


def test_the_response_matrix_example():
    python(EXAMPLES / "response_matrix.py")
    with fits.open("detector.rmf", checksum=True) as file:
        matrix = file["MATRIX"].data
        assert [len(row) for row in matrix["MATRIX"]] == [row.sum() for row in matrix["N_CHAN"]]
        assert np.allclose([row.sum() for row in matrix["MATRIX"]], 1, atol=1e-4)
        assert len(file["EBOUNDS"].data) == file["MATRIX"].header["DETCHANS"]
        assert file["MATRIX"].header["TLMIN4"] == 1


def test_the_light_curves_example():
    python(EXAMPLES / "light_curves.py")
    curves = fits.getdata("light_curves.fits")
    assert sum(map(len, curves["flux"])) == 20_000 and curves["source"][0].startswith("SRC")
