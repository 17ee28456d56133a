"""Run the notebooks from top to bottom, and store them with their outputs."""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from verify.core.files import write_atomically

FOLDER = Path(__file__).resolve().parent
NEEDED = ("ipykernel", "matplotlib", "nbclient", "nbformat")


def rerun(path: Path, store: bool) -> bool:
    """Whether every cell ran. A notebook that fails is left as it was."""
    import nbformat
    from jupyter_client import AsyncKernelManager
    from jupyter_client.kernelspec import KernelSpecManager
    from nbclient import NotebookClient
    from nbclient.exceptions import CellExecutionError, DeadKernelError

    # With no folders to search, the kernel is this Python, whatever others are registered.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(notebook, kernel, record_timing=False, coalesce_streams=True)
    try:
        with tempfile.TemporaryDirectory() as sockets:
            if os.name == "posix":  # open no port
                kernel.transport, kernel.ip = "ipc", f"{sockets}/kernel"
            client.execute(cwd=path.parent, cleanup_kc=True)
    except (CellExecutionError, DeadKernelError) as error:
        print(error, file=sys.stderr)
        return False
    if store:
        write_atomically(path, nbformat.writes(notebook) + "\n")
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="default: all in this folder")
    parser.add_argument("--quick", action="store_true", help="use fewer points, and store nothing")
    arguments = parser.parse_args()
    paths = arguments.notebooks or sorted(FOLDER.glob("*.ipynb"))
    if missing := [name for name in NEEDED if find_spec(name) is None]:
        parser.error(
            f'the notebooks need {", ".join(missing)}: run `pip install ".[notebooks]"` '
            "in the project's folder"
        )
    if strays := [path for path in paths if path.suffix != ".ipynb" or not path.is_file()]:
        parser.error(f"{strays[0]} is not a notebook; check the path")

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ["POLLAK_QUICK"] = "1" if arguments.quick else ""
    failures = 0
    for path in paths:
        passed = rerun(path, store=not arguments.quick)
        print(f"{path.name}: {'ok' if passed else 'FAILED'}", flush=True)
        failures += not passed
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
