"""Puts measurements into the manual, each between `<!-- its name -->` and the next `<!-- end -->`."""

from collections.abc import Mapping
from pathlib import Path

_DOCS = Path(__file__).parents[1] / "docs"
_END = "<!-- end -->"


def fill_page(name: str, blocks: Mapping[str, str]) -> None:
    page = _DOCS / name
    text = page.read_text(encoding="utf-8")
    for title, block in blocks.items():
        start = f"<!-- {title} -->\n"
        before, rest = text.split(start)
        text = f"{before}{start}{block.rstrip()}\n{rest[rest.index(_END) :]}"
    page.write_text(text, encoding="utf-8")
