"""Has other software read and rewrite the legal fixtures, and prints which gets what wrong.

Usage: python tests/peers/matrix.py
"""

import json
import subprocess
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from astropy.io import fits

from readers import READERS, same

ROOT = Path(__file__).resolve().parents[2]
RIGHT = "right"


def judge_table(reader: str, path: Path, table: dict[str, Any]) -> str:
    try:
        found = READERS[reader](path, table["hdu"])
    except Exception:  # noqa: BLE001 - each reader refuses in its own way
        return "refuses"
    columns = table["columns"]
    stops_early = "XT_MORECOLS" in found
    if stops_early:
        columns = columns[:998]
    wrong = [
        col["name"]
        for col in columns
        if col["name"] not in found or not same(found[col["name"]], col["cells"])
    ]
    if wrong:
        return "misreads " + ", ".join(wrong)
    return "first 998 only" if stops_early else RIGHT


def rewrite_with_astropy(path: Path, copy: Path, hdu: int) -> None:
    """Loads the rows, as changing one number does, and writes the file again."""
    with warnings.catch_warnings(action="ignore"), fits.open(path, memmap=False) as file:
        len(file[hdu].data)
        file.writeto(copy, output_verify="ignore")


def rewrite_with_fitscopy(path: Path, copy: Path, hdu: int) -> None:
    """A filter that keeps every row makes CFITSIO go through the table."""
    subprocess.run(["fitscopy", f"{path}[{hdu}][#row>0]", copy], capture_output=True, check=True)


REWRITERS = {"rewritten by astropy": rewrite_with_astropy, "by `fitscopy`": rewrite_with_fitscopy}
COLUMNS = [*READERS, *REWRITERS]


def judge_rewrite(rewriter: str, path: Path, table: dict[str, Any]) -> str:
    """The copy is right if a reader that gets the fixture right gets the copy right too."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "copy.fits"
        try:
            REWRITERS[rewriter](path, copy, table["hdu"])
        except Exception:  # noqa: BLE001 - each refuses in its own way
            return "refuses"
        if copy.read_bytes() == path.read_bytes():
            return RIGHT
        for reader in ("CFITSIO", "STILTS"):
            if judge_table(reader, path, table) == RIGHT:
                return RIGHT if judge_table(reader, copy, table) == RIGHT else "damages"
    return "no reader can tell"


def judge(path: Path) -> list[str]:
    tables = json.loads(path.with_suffix(".json").read_text())["tables"]

    def verdict(column: str) -> str:
        judge_one = judge_table if column in READERS else judge_rewrite
        verdicts = [(table["hdu"], judge_one(column, path, table)) for table in tables]
        faults = [
            f"HDU {hdu}: {text}" if len(tables) > 1 else text
            for hdu, text in verdicts
            if text != RIGHT
        ]
        return "; ".join(faults) or RIGHT

    return [verdict(column) for column in COLUMNS]


def matrix(folder: Path) -> str:
    """A Markdown table. Fixtures with the same outcome share a row."""
    paths = sorted(folder.glob("*.fits"))
    groups: dict[tuple[str, ...], list[str]] = {}
    with ProcessPoolExecutor() as pool:
        for path, verdicts in zip(paths, pool.map(judge, paths), strict=True):
            groups.setdefault(tuple(verdicts), []).append(f"`{path.stem}`")
    flawless = groups.pop((RIGHT,) * len(COLUMNS), [])
    rows = [["Fixture", *COLUMNS], ["---"] * (len(COLUMNS) + 1)]
    rows += [[", ".join(names), *verdicts] for verdicts, names in groups.items()]
    rows.append([f"the other {len(flawless)}", *[RIGHT] * len(COLUMNS)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        example = [
            "cargo",
            "run",
            "--quiet",
            "--features",
            "fixtures",
            "--example",
            "fixtures",
            folder,
        ]
        subprocess.run(example, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
        print(matrix(Path(folder) / "valid"))


if __name__ == "__main__":
    main()
