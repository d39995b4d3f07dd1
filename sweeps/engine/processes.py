"""Starting a Python process that finds the same packages as this one."""

import os
import subprocess
import sys
from io import FileIO
from typing import IO, Any

# Each process is one core's work.
_DEFAULTS = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
}
# The options with which a new process is out of reach of the terminal's Ctrl-C.
DETACHED: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}


def start_process(
    module: str, *arguments: str, log: IO[bytes] | None = None
) -> "subprocess.Popen[bytes]":
    """Run a module's ``serve``, with pipes to its input and output, out of reach of Ctrl-C.

    Unlike multiprocessing, this does not import the user's script again.
    """
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {module} import serve; serve()", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        env=_DEFAULTS | dict(os.environ) | {"PYTHONPATH": path},
        **DETACHED,
    )


def private_input() -> FileIO:
    """In such a process, the pipe from its parent, for a thread to wait on.

    On Windows, a library that looks at standard input as it loads, as NumPy's do, hangs while
    another thread reads it. It is unbuffered, or Python could not shut down during that wait.
    """
    pipe = os.fdopen(os.dup(sys.stdin.fileno()), "rb", buffering=0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    return pipe


def private_output() -> IO[bytes]:
    """In such a process, the pipe to its parent. Whatever else is printed goes to the log."""
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return pipe


def end(process: "subprocess.Popen[bytes]") -> int:
    """Stop such a process if it still runs, release its pipes, and return its exit code."""
    process.kill()
    process.communicate()
    return process.returncode
