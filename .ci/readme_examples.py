"""Runs the README's Python examples and `fitsheap` commands, in the working folder."""

import re
import shlex
import subprocess
import sys
from pathlib import Path


def main() -> None:
    readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    code = re.findall(r"^```python\n(.*?)^```", readme, re.DOTALL | re.MULTILINE)
    commands = re.findall(r"^fitsheap .*", "\n".join(readme.split("```")[1::2]), re.MULTILINE)
    if not code or not commands:
        sys.exit("the README has no examples")
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", "\n".join(code)], check=True)
    for command in commands:
        print("+", command, flush=True)
        subprocess.run(shlex.split(command, comments=True), check=True)


if __name__ == "__main__":
    main()
