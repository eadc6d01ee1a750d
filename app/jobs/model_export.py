"""Exports a job's model in a process of its own, as building one takes seconds and much memory.

Run as a module, it is that process: the pickled arguments come in, and the pickled answer goes out.
"""

import pickle
import subprocess
import sys
from collections.abc import Sequence
from typing import Literal

from app.railway.errors import InputError
from app.railway.options import refuse_options_milp_lacks
from app.railway.request import Request, build_problem


def model_file(
    request: Request, file_format: Literal["mps", "lp"], settled: Sequence[int], ahead_s: int | None
) -> bytes:
    """Blocks until the file is ready. Raises InputError for a job that the model cannot take."""
    refuse_options_milp_lacks(request.options, request.closures)
    arguments = pickle.dumps((build_problem(request, ahead_s), file_format, tuple(settled)))
    # -P: a folder named `app` in the working directory is not ours.
    command = [sys.executable, "-P", "-m", "app.jobs.model_export"]
    exporter = subprocess.run(command, input=arguments, capture_output=True, check=False)
    if exporter.returncode:
        cause = exporter.stderr.decode(errors="replace")[-2000:]
        raise RuntimeError(f"The export ended with status {exporter.returncode}: {cause}")
    answer: bytes | InputError = pickle.loads(exporter.stdout)
    if isinstance(answer, InputError):
        raise answer
    return answer


def _main() -> None:
    from app.engine.milp.export import export_model

    answer: bytes | InputError
    try:
        answer = export_model(*pickle.load(sys.stdin.buffer)).text.encode()
    except InputError as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    _main()
