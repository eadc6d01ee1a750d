"""Reruns `yardhold study` and writes its tables into docs/paper.md. It takes about two minutes.

Run it as `python -m benchmarks.paper`, on an idle machine.
"""

import re
import subprocess
import sys
from pathlib import Path

from benchmarks.report import machine

PAGE = Path(__file__).parents[1] / "docs" / "paper.md"


def main() -> None:
    command = [str(Path(sys.executable).with_name("yardhold")), "study", "--markdown"]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    print(printed)
    tables = re.findall(r"^Table (\d).*\n\n((?:\|.*\n)+)", printed, re.MULTILINE)
    blocks = {f"table {number}": table for number, table in tables} | {
        "machine": f"Measured on {machine()}\n"
    }
    page = PAGE.read_text(encoding="utf-8")
    for name, block in blocks.items():
        start, end = f"<!-- {name} -->\n", "<!-- end -->"
        before, rest = page.split(start)
        page = before + start + block + rest[rest.index(end) :]
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
