"""How much an import takes. Each limit is for all of its files together, but for the last three."""

from app.railway.errors import Fault, InputError

MIB = 1 << 20

MAX_FILES = 100
MAX_BYTES = 128 * MIB
MAX_UNPACKED_BYTES = 256 * MIB
MAX_CALLS = 2_000_000
MAX_LOCATIONS = 50_000

MAX_ROWS = 2_000_000
# Cells of a table, values of JSON, elements of XML.
MAX_VALUES = 30_000_000
MAX_DEPTH = 64


def too_large(what: str, limit: int | str, file: str | None = None) -> InputError:
    amount = f"{limit:,}" if isinstance(limit, int) else limit
    message = (
        f"{file or 'The import'} has more than {amount} {what}, which is the limit. "
        "Export fewer days or a smaller area."
    )
    return InputError(Fault(code="too_large", message=message, file=file))
