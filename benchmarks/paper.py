"""Reruns `yardhold study` and writes its tables into docs/paper.md. It takes about two minutes.

Run it as `python -m benchmarks.paper`, on an idle machine.
"""

import re
import subprocess
import sys
from pathlib import Path

from benchmarks.pages import fill_page
from benchmarks.report import machine


def main() -> None:
    command = [str(Path(sys.executable).with_name("yardhold")), "study", "--markdown"]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    print(printed)
    tables = re.findall(r"^Table (\d).*\n\n((?:\|.*\n)+)", printed, re.MULTILINE)
    blocks = {f"table {number}": table for number, table in tables}
    fill_page("paper.md", blocks | {"machine": f"Measured on {machine()}"})


if __name__ == "__main__":
    main()
