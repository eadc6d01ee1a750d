"""Runs the shell commands of a page of the manual against a service."""

import re
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]
ADDRESS = "http://127.0.0.1:8000"


def run_page(page, url, folder, count=None):
    """Run shell blocks, from the one that sets `api`, in one shell that stops at any fault.

    Returns the output of each.
    """
    blocks = re.findall(r"^```(?:sh|bash)\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)
    first = next(index for index, block in enumerate(blocks) if f"api={ADDRESS}" in block)
    script = "printf '\\f'\n".join(blocks[first:][:count])
    command = ["bash", "-euo", "pipefail", "-c", script.replace(ADDRESS, url)]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300, check=False)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout.split("\f")
