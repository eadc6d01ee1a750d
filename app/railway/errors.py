"""Bad input, described so that its author can mend it."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from pydantic import Field

from app.railway.document import Document


class Fault(Document):
    """One thing that is wrong with the input."""

    code: str = Field(description="Stable name of the cause.", examples=["unknown_location"])
    message: str = Field(description="What is wrong, and what to change.")
    field: str | None = Field(None, examples=["trains[3].calls[0].location"])
    train: str | None = None
    location: str | None = None
    file: str | None = None
    row: int | None = None
    column: str | None = None


class InputError(ValueError):
    """The input cannot be used. It carries every fault found."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults: Sequence[Fault] = faults

    def __str__(self) -> str:
        return "\n".join(fault.message for fault in self.faults)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known name, to append to a message; empty if none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name[:200].casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
