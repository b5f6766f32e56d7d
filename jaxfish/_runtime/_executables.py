"""Compiled programs as files, from which they run with no tracing or lowering.

JAX's own cache finds a program only by its lowered text, and `jax.experimental.serialize_executable` uses
pickle. So this module calls on JAX's internals. If those change, programs are compiled afresh, and a test fails.
"""

import hashlib
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import make_single_device_sharding

from jaxfish._runtime._cache_folder import cache_folder, read_entry, write_entry
from jaxfish._runtime._parallel import placement

LOADED_EVENT = "/jaxfish/program_load"  # for `jax.monitoring`
_COMPILER_SETTINGS = ("jax_disable_most_optimizations", "jax_optimization_level")
_log = logging.getLogger("jaxfish")


class Target(NamedTuple):
    """Where a program runs."""

    device: Any
    is_committed: bool  # whether its results are tied to that device

    @classmethod
    def of(cls, leaves: list) -> "Target | None":
        """As JAX would choose; None for several devices, or where that is not plain."""
        tied = [leaf.sharding for leaf in leaves if isinstance(leaf, jax.Array) and leaf.committed]
        if (sharding := placement()) is not None:
            tied = [sharding]
        devices = {device for sharding in tied for device in sharding.device_set}
        default = jax.config.values["jax_default_device"] or jax.local_devices()[0]
        if len(devices) > 1 or isinstance(default, str):
            return None
        return cls(devices.pop() if devices else default, is_committed=bool(tied))

    def compiler(self) -> list:
        """All that decides the machine code for a lowered program, the processor's features included."""
        from jax._src.lib import xla_client

        topology = xla_client.get_topology_for_devices([self.device])
        machine = [self.device.id, self.device.device_kind, topology.fingerprint()]
        versions = [jax.__version__, jax.lib.__version__, self.device.client.platform_version]
        settings = [jax.config.values.get(name) for name in _COMPILER_SETTINGS]
        return [*machine, *versions, *settings, os.environ.get("XLA_FLAGS"), self.is_committed]


def program_file(description: Any, target: Target | None) -> Path | None:
    """For the program that `description` tells from every other; None if it cannot be kept."""
    folder = cache_folder()
    if folder is None or target is None:
        return None
    try:
        key = repr([description, target.compiler()])
    except Exception as error:
        _log.debug("Programs cannot be kept: %r", error)
        return None
    return folder / "programs" / hashlib.sha256(key.encode(errors="replace")).hexdigest()


def _named_type(name: str) -> Any:
    return jax.random.key_dtype() if name.startswith("key") else np.dtype(name)


def _entry(compiled: Any) -> dict[str, Any]:
    parts = compiled._executable._unloaded_executable
    if parts.host_callbacks or parts.ordered_effects or parts.unordered_effects or parts.mut:
        raise ValueError("it has side effects")
    if compiled._params.const_args:
        raise ValueError("it has hidden inputs")
    if any(_named_type(str(result.dtype)) != result.dtype for result in parts.output_avals):
        raise ValueError("it returns an unusual type")
    return {
        "code": np.frombuffer(parts.xla_executable.serialize(), np.uint8),
        "used_leaves": sorted(parts.kept_var_idx),
        "results": [(result.shape, str(result.dtype), result.weak_type) for result in parts.output_avals],
    }


def keep_program(file: Path, compiled: Any) -> None:
    try:
        write_entry(file, _entry(compiled))
    except Exception as error:
        _log.debug("A program cannot be kept: %r", error)


def _executable(entry: dict[str, Any], leaves: list, target: Target) -> Callable:
    from jax._src.interpreters import pxla
    from jax._src.lib import lapack, xla_client

    code = entry["code"].tobytes()
    if b"lapack_" in code:
        lapack._lapack.initialize()  # as lowering would have done
    client = target.device.client
    devices = xla_client.DeviceList((target.device,))
    sharding = make_single_device_sharding(target.device)
    every_input = tuple(map(jax.typeof, leaves))
    inputs = [every_input[i] for i in entry["used_leaves"]]
    results = [jax.core.ShapedArray(shape, _named_type(name), weak) for shape, name, weak in entry["results"]]
    parts = pxla.UnloadedMeshExecutable(
        xla_executable=client.deserialize_executable(code, executable_devices=devices),
        device_list=devices,
        backend=client,
        input_avals=inputs,
        input_shardings=[sharding] * len(inputs),
        output_avals=results,
        output_shardings=[sharding] * len(results),
        committed=target.is_committed,
        name="jaxfish",
        unordered_effects=[],
        ordered_effects=[],
        keepalive=[],
        host_callbacks=[],
        kept_var_idx=set(entry["used_leaves"]),
        mut=None,
        xla_in_layouts=[None] * len(inputs),
        dispatch_in_layouts=[None] * len(inputs),
        xla_out_layouts=[None] * len(results),
        all_args_info=None,
        pgle_profiler=None,
    )
    arguments = (tuple(jax.stages.ArgInfo(shape, False) for shape in every_input), {})
    return jax.stages.Compiled(parts.load(), [], arguments, jax.tree.structure([0] * len(results)))


def load_program(file: Path, leaves: list, target: Target | None) -> Callable | None:
    """A function from leaves like these to a list of arrays; None if the file is absent or of no use."""
    entry = read_entry(file)
    if entry is None or target is None:
        return None
    try:
        executable = _executable(entry, leaves, target)
    except Exception as error:
        _log.debug("A kept program cannot be loaded: %r", error)
        return None
    jax.monitoring.record_event(LOADED_EVENT)
    return executable
