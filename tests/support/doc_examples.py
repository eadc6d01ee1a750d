"""The example files in the pages on formats."""

import re
from pathlib import Path

_PAGES = Path(__file__).parents[2] / "docs" / "formats"


def examples(page):
    """The page's code blocks that are files, in order."""
    return re.findall(r"```(?:csv|json|xml)\n(.*?)```", (_PAGES / page).read_text("utf-8"), re.DOTALL)
