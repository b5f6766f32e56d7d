"""Where a command computes: which kind of device, how many, and with which other processes."""

import argparse
import os
import re
import sys

from jaxfish._input._errors import ComputationError, InputError, check_integer
from jaxfish._runtime._task import as_task

_CONNECT_SECONDS = 300


def add_device_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("devices").add_argument
    add("--device", choices=("cpu", "gpu"), help="default: a GPU if JAX finds one; never yet run on one")
    add(
        "--cpu-devices",
        type=int,
        metavar="N",
        help="split the processors into N devices; default: 1, which uses them all",
    )
    add(
        "--coordinator",
        metavar="HOST:PORT",
        help="share the work with other processes; process 0 listens there",
    )
    add("--processes", type=int, metavar="N", help="how many run this same command")
    add("--process-id", type=int, metavar="I", help="this one's number, from 0; only 0 writes results")


def is_first_process(args: argparse.Namespace) -> bool:
    return not getattr(args, "process_id", None)


def _join(args: argparse.Namespace) -> None:
    import jax

    from jaxfish._runtime._hosts import gather

    found = re.fullmatch(r".+:(\d{1,5})", args.coordinator)
    if not found or not 0 < int(found[1]) < 65536:
        raise InputError(f"Expected --coordinator HOST:PORT; got {args.coordinator!r}.")
    count = check_integer("--processes", args.processes, 1, 10_000)
    # On first use the transport greets standard output from native code; that stream is for results.
    sys.stdout.flush()
    results = os.dup(1)
    os.dup2(2, 1)
    try:
        jax.distributed.initialize(
            args.coordinator,
            count,
            check_integer("--process-id", args.process_id, 0, count - 1),
            coordinator_bind_address=args.coordinator,
            cluster_detection_method="deactivate",
            initialization_timeout=_CONNECT_SECONDS,
        )
        with as_task():
            gather(None)
    finally:
        os.dup2(results, 1)
        os.close(results)


def wait_for_the_others(args: argparse.Namespace) -> None:
    """From here on each process learns of another's failure, even in a command that shares no work."""
    if getattr(args, "coordinator", None):
        from jaxfish._runtime._hosts import gather

        gather(None)


def use_devices(args: argparse.Namespace) -> None:
    """Loads JAX only if an option asks for something."""
    given = [
        getattr(args, name, None)
        for name in ("device", "cpu_devices", "coordinator", "processes", "process_id")
    ]
    if all(x is None for x in given):
        return
    if len({x is None for x in given[2:]}) > 1:
        raise InputError("Give all of --coordinator, --processes and --process-id, or none.")
    import jax

    try:
        if args.device:
            jax.config.update("jax_platforms", {"cpu": "cpu", "gpu": "cuda"}[args.device])
        if args.cpu_devices is not None:
            jax.config.update(
                "jax_num_cpu_devices", check_integer("--cpu-devices", args.cpu_devices, 1, 1024)
            )
        if args.coordinator:
            _join(args)
        jax.local_devices()
    except ComputationError:
        raise
    except (RuntimeError, AssertionError) as error:
        remedy = (
            "No GPU was found. Install jaxfish with its cuda extra, or leave out --device."
            if args.device == "gpu"
            else str(error)
        )
        raise InputError(f"The devices could not be set up. {remedy}") from None
