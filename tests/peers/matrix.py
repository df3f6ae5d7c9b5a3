"""Runs astropy, CFITSIO and STILTS over the legal fixtures, and prints which gets what wrong.

Usage: python tests/peers/matrix.py
"""

import json
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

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


def judge(path: Path) -> list[str]:
    tables = json.loads(path.with_suffix(".json").read_text())["tables"]

    def verdict(reader: str) -> str:
        verdicts = [(table["hdu"], judge_table(reader, path, table)) for table in tables]
        faults = [
            f"HDU {hdu}: {text}" if len(tables) > 1 else text
            for hdu, text in verdicts
            if text != RIGHT
        ]
        return "; ".join(faults) or RIGHT

    return [verdict(reader) for reader in READERS]


def matrix(folder: Path) -> str:
    """A Markdown table. Fixtures with the same outcome share a row."""
    paths = sorted(folder.glob("*.fits"))
    groups: dict[tuple[str, ...], list[str]] = {}
    with ProcessPoolExecutor() as pool:
        for path, verdicts in zip(paths, pool.map(judge, paths), strict=True):
            groups.setdefault(tuple(verdicts), []).append(f"`{path.stem}`")
    flawless = groups.pop((RIGHT,) * len(READERS), [])
    rows = [["Fixture", *READERS], ["---"] * (len(READERS) + 1)]
    rows += [[", ".join(names), *verdicts] for verdicts, names in groups.items()]
    rows.append([f"the other {len(flawless)}", *[RIGHT] * len(READERS)])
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
