"""When one of the processes that share a task fails, all of them end, and say why."""

import json
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress

import split_job
from test_scale import free_port

FOR_EVER = 600  # seconds, which only a failing test waits

# Process 1 alone fails, in each of these ways in turn. After each, both must be able to go on.
FAILURES = """
import json, sys
import jax
import jaxfish
from jaxfish._runtime._parallel import in_parallel
from jaxfish._runtime._float64 import in_float64

address, own = sys.argv[1], int(sys.argv[2])
jax.distributed.initialize(address, 2, own, coordinator_bind_address=address, cluster_detection_method="deactivate")

@in_float64
def task(error, moment):
    def at(now):
        if own == 1 and now == moment:
            raise error
        return now

    at("before")
    found = list(in_parallel(at, ["within"] * 4))
    at("after")
    return found

outcomes = []
for error, moment in [
    (jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory"), "within"),
    (ZeroDivisionError("a fault"), "within"),
    (jaxfish.InputError("No such file."), "before"),
    (KeyboardInterrupt(), "after"),
    (None, None),
]:
    try:
        outcomes.append([len(task(error, moment)), ""])
    except BaseException as raised:
        outcomes.append([getattr(raised, "status", type(raised).__name__), str(raised)])
print("\\n" + json.dumps(outcomes))
"""


@contextmanager
def two_processes(command_of):
    address = f"127.0.0.1:{free_port()}"
    with ExitStack() as stack:
        processes = []
        for number in range(2):
            command = [sys.executable, *map(str, command_of(address, number))]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
            stack.callback(process.kill)
            processes.append(process)
        yield processes


def last_line(process):
    printed, _ = process.communicate(timeout=FOR_EVER)
    return json.loads(printed.strip().splitlines()[-1])


def test_a_failure_in_one_process_reaches_the_other_wherever_it_happens():
    with two_processes(lambda address, number: ["-c", FAILURES, address, number]) as processes:
        other, failing = map(last_line, processes)
    statuses = [status for status, _ in failing]
    assert statuses == ["out_of_memory", "ZeroDivisionError", "InputError", "KeyboardInterrupt", 4]
    assert [status for status, _ in other] == ["host_failed"] * 4 + [4]
    reasons = ("Out of memory", "ZeroDivisionError: a fault", "No such file", "it was interrupted")
    for (_, message), reason in zip(other, reasons, strict=False):
        assert message.startswith(f"Process 1 stopped: {reason}")


def test_a_command_whose_coordinator_is_killed_ends_with_its_json(tmp_path):
    folder = split_job.fishery().save(tmp_path / "fishery")
    work = ["simulate", folder, "--years", 4, "--replicates", 10**8, "--output", "stocks.ssb"]

    def command(address, number):
        flags = ["--coordinator", address, "--processes", 2, "--process-id", number]
        return ["-m", "jaxfish", *work, "--out", tmp_path / "out", "--json", *flags]

    with two_processes(command) as (first, second):
        while not (tmp_path / "out" / "unfinished").exists():
            with suppress(subprocess.TimeoutExpired):
                raise AssertionError(f"It ended early, with {first.wait(0.1)}.")
        first.kill()
        assert last_line(second)["status"] == "host_failed"
        assert second.returncode == 1
