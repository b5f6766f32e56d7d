"""A command that shares its work with other processes runs in a child of its own.

When JAX loses the coordinator, or a process does not join or falls silent, it ends the process from native
code. The parent is left to say so, in the usual words and JSON.
"""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from jaxfish._input._errors import ComputationError

Outcome = tuple[dict[str, Any], str]
_SECONDS_TO_LEAVE = 10
_CHILD = "from jaxfish.cli import _outcome, _supervisor; _supervisor.serve(_outcome)"


def serve(outcome_of: Callable[[list[str]], Outcome]) -> None:
    """The child's part. Its standard input stays open while the parent lives."""

    def end_with_the_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=end_with_the_parent, daemon=True).start()
    with os.fdopen(os.dup(1), "w") as to_parent:
        os.dup2(2, 1)  # where native code may print what it likes
        print(json.dumps(outcome_of(sys.argv[1:])), file=to_parent)
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _end(child: subprocess.Popen) -> None:
    """A child that leaves waits for the other processes, which may be gone."""
    try:
        with suppress(subprocess.TimeoutExpired):
            child.wait(_SECONDS_TO_LEAVE)
    finally:
        child.kill()


def supervised(arguments: list[str]) -> Outcome:
    command = [sys.executable, "-P", "-c", _CHILD, *arguments]
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=variables, start_new_session=True) as child:
        assert child.stdout is not None
        try:
            line = child.stdout.readline()
        except KeyboardInterrupt:
            if os.name != "nt":  # where the console has told the child already
                child.send_signal(signal.SIGINT)
            raise
        finally:
            _end(child)
    if not line.endswith(b"\n"):
        raise ComputationError(
            "host_failed",
            f"The work stopped (exit code {child.returncode}): a process failed, ran out of memory or could not "
            "be reached. Check each process and --coordinator, then run all of them again.",
        )
    record, text = json.loads(line)
    return record, text
