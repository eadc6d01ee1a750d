"""Runs the shell commands of a page of the manual against a service."""

import re
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]
ADDRESS = "http://127.0.0.1:8000"


def run_page(page, url, folder):
    """Run the shell blocks that use `$api`, in one shell that stops at any fault. Returns their outputs."""
    blocks = re.findall(r"^```(?:sh|bash)\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)
    script = "printf '\\f'\n".join(block for block in blocks if "$api" in block)
    assert ADDRESS in script
    command = ["bash", "-euo", "pipefail", "-c", script.replace(ADDRESS, url)]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300, check=False)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout.split("\f")
