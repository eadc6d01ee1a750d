"""Which job options the paper's model has. It loads no solver, so a job can be refused as it is submitted."""

from app.railway.errors import Fault, InputError
from app.railway.options import JobOptions


def refuse_options_milp_lacks(options: JobOptions) -> None:
    """Raise an InputError that names each option in use that the paper's model cannot express."""
    in_use = {"diversions": bool(options.diversions), "reroute": options.reroute}
    faults = [
        Fault(
            code="unsupported_option",
            message=f"The `milp` engine keeps each train to its route, so it has no `{name}`. "
            f"Use the engine `auto`, or leave `{name}` out.",
            field=name,
        )
        for name, used in in_use.items()
        if used
    ]
    if faults:
        raise InputError(*faults)
