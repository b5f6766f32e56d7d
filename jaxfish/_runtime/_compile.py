"""Compiling the core for the tasks: once for each shape and device, with hints for the CPU.

A program of jaxfish's own code is kept for good. One that holds a user's code is traced again by each call
of a task, and compiled again only if the trace has changed.
"""

import functools
import hashlib
import logging
import math
import re
import threading
import uuid
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import jax
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata
from jax.stages import Lowered

from jaxfish._runtime._executables import Target, keep_program, load_program, program_file
from jaxfish._runtime._jax_cache import jax_setting, noting_cache_hits
from jaxfish._runtime._parallel import interruptibly, placement, stop_if_abandoned
from jaxfish._runtime._stable_trees import restored, stabilised
from jaxfish._runtime._task import current_task
from jaxfish._runtime._trace_cache import keep_trace, known_trace, trace_file
from jaxfish._runtime._tracing import is_tracing, tracing
from jaxfish._runtime._users_code import adopt, signature
from jaxfish._runtime._width import is_wide

_USERS_PROGRAMS_KEPT = 4  # of each function
_log = logging.getLogger("jaxfish")
_unknown_options: set[str] = set()  # to this version of XLA


def _compile_with(lowered: Lowered, options: dict[str, Any], file: Path | None) -> Callable:
    """Keeps the program in `file`, if given. Leaves out the options that this version of XLA does not have."""
    known = {name: value for name, value in options.items() if name not in _unknown_options}

    def compile_it() -> Callable:
        if file is None:
            return lowered.compile(known or None)
        # A program that came from JAX's cache would be saved without its code. So ours stay out of that cache.
        with jax_setting("persistent_cache_min_compile_time_secs", math.inf), noting_cache_hits() as hits:
            executable = lowered.compile(known or None)
        if not hits:
            keep_program(file, executable)
        return executable

    try:
        return interruptibly(compile_it)
    except jax.errors.JaxRuntimeError as error:
        unknown = {name for name in known if f"No such compile option: '{name}'" in str(error)}
        if not unknown:
            raise
    _unknown_options.update(unknown)
    return _compile_with(lowered, options, file)


def _digest(lowered: Lowered) -> str | None:
    """Equal for two programs only if they compute the same from the same leaves. None if that cannot be told."""
    text = lowered.as_text()
    module: Any = lowered.compiler_ir()
    main = next(op for op in module.body.operations if str(op.attributes["sym_name"]) == '"main"')
    inputs = [str(argument.location) for argument in main.arguments]  # the text omits the unused leaves
    has_hidden_inputs = not all(re.search(r"leaves\[\d+\]", name) for name in inputs)
    if has_hidden_inputs or "callback" in text:
        return None
    shapes = (jax.tree.leaves(lowered.in_avals), jax.tree.leaves(lowered.out_info))
    return hashlib.sha256(f"{inputs} {shapes} {text}".encode()).hexdigest()


def _returning(structure: Any, executable: Callable) -> Callable:
    """The structure is each trace's own: a tape holds its backward pass there."""
    return lambda *leaves: jax.tree.unflatten(structure, jax.tree.leaves(executable(*leaves)))


def _lower(traceable: Callable, leaves: list) -> Lowered:
    options: dict[str, Any] = {}
    if placement() is not None:
        options = {"in_shardings": placement(), "out_shardings": placement()}
    # A traceback for each operation would make the program slower to lower, to compile and to load.
    with tracing(), jax_setting("traceback_in_locations_limit", 0):
        return jax.jit(traceable, **options).lower(*leaves)


def _type_of(leaf: Any) -> tuple:
    """`jax.typeof` takes long over a NumPy array, which would be paid at every call."""
    if type(leaf) is np.ndarray:
        return leaf.shape, jax.dtypes.canonicalize_dtype(leaf.dtype), False
    found = jax.typeof(leaf)
    return found.shape, found.dtype, found.weak_type


class _Case:
    """A function for arguments of one structure and shape. It takes their leaves alone, which keeps users'
    objects out of the keys of JAX's own caches."""

    def __init__(self, function: Callable, structure: Any, static: dict, is_ours: bool) -> None:
        def kept_program(*leaves: Any) -> Any:
            return function(*restored(jax.tree.unflatten(structure, leaves)), **static)

        self.jitted = jax.jit(kept_program)
        self.structure = structure
        self.static = static
        self.is_ours = is_ours
        self.executables: dict[Any, Callable] = {}  # by device
        self.compiling = threading.Lock()


class _Built(NamedTuple):
    structure: Any  # of the results
    executable: Callable
    file: Path | None  # where it is kept


class Compiled:
    """`jax.jit` for a task to call, from any thread, on that thread's device. Keyword arguments are static.

    A subclass gives XLA hints for the CPU. Results do not depend on them, and where XLA refuses (a sort, a
    scatter, a LAPACK call) the function is compiled the plain way.
    """

    _OPTIONS: ClassVar[dict[str, Any]] = {}

    def __init__(self, function: Callable) -> None:
        self.function = function
        self._our_cases: dict[Any, _Case] = {}
        self._executables_of = functools.lru_cache(_USERS_PROGRAMS_KEPT)(lambda digest: {})

    def __call__(self, *args: Any, **static: Any) -> Any:
        stop_if_abandoned()
        case, leaves = self._case(args, static)
        return self._executable(case, leaves)(*leaves)

    def prepare(self, *args: Any, **static: Any) -> None:
        """Compile, or load from the cache, for arguments of these shapes."""
        self._executable(*self._case(args, static))

    def shapes(self, *args: Any, **static: Any) -> Any:
        """The shapes of the results, without compiling. A later call uses the same trace."""
        case, leaves = self._case(args, static)
        with tracing():
            return case.jitted.eval_shape(*leaves)

    def users_code_digest(self, *args: Any, **static: Any) -> str:
        """It changes with what any user's code among the arguments computes; empty if there is none."""
        case, leaves = self._case(args, static)
        if case.is_ours:
            return ""
        return _digest(_lower(case.jitted, leaves)) or uuid.uuid4().hex

    def jitted(self, **static: Any) -> Any:
        """A new `jax.jit` of the function, for inspection."""
        return jax.jit(lambda *args: self.function(*restored(args), **static))

    def _case(self, args: tuple, static: dict) -> tuple[_Case, list]:
        leaves, structure = jax.tree.flatten(stabilised(args))
        shapes = tuple(map(_type_of, leaves))
        key = (structure, shapes, tuple(static.items()), is_wide())
        with suppress(KeyError, TypeError):  # a user's object may have no hash
            return self._our_cases[key], leaves

        users_objects: list = []
        users_key = (self, shapes, is_wide(), signature((structure, static), users_objects))
        if not users_objects:
            case = _Case(self.function, structure, static, is_ours=True)
            return self._our_cases.setdefault(key, case), leaves

        task = current_task()
        cases = {} if task is None else task.programs
        if users_key not in cases:
            cases.setdefault(users_key, _Case(self.function, structure, static, is_ours=False))
        return cases[users_key], leaves

    def _executable(self, case: _Case, leaves: list) -> Callable:
        device = placement()
        if device not in case.executables:
            with nullcontext() if is_tracing() else case.compiling:
                if device not in case.executables:
                    case.executables[device] = self._compile(case, leaves)
        return case.executables[device]

    def _hinted(self, plain: Callable) -> Callable:
        return plain

    def _compile(self, case: _Case, leaves: list) -> Callable:
        target = Target.of(leaves)
        trace = self._trace_file(case, leaves, target)
        if trace is not None and (known := known_trace(trace)):
            name, structure = known
            if executable := load_program(trace.parents[1] / "programs" / name, leaves, target):
                return _returning(structure, executable)

        structure, executable, file = self._trace_and_build(case, leaves, target)
        if case.is_ours:
            adopt(structure)
        if trace is not None and file is not None:
            keep_trace(trace, file.name, structure)
        return _returning(structure, executable)

    def _trace_file(self, case: _Case, leaves: list, target: Target | None) -> Path | None:
        variant = program_file([type(self).__name__, self._OPTIONS], target)
        if variant is None or not case.is_ours:
            return None
        args = jax.tree.unflatten(case.structure, leaves)
        return trace_file(self.function, args, case.static, variant.name)

    def _trace_and_build(self, case: _Case, leaves: list, target: Target | None) -> _Built:
        if self._OPTIONS and not is_wide():
            hinted = _lower(self._hinted(case.jitted), leaves)
            try:
                return self._build(hinted, self._OPTIONS, leaves, target)
            except jax.errors.JaxRuntimeError as error:  # a fault of any other kind is raised again below
                _log.debug("XLA refused the hints for %s: %s", self.function.__qualname__, error)
        return self._build(_lower(case.jitted, leaves), {}, leaves, target)

    def _build(self, lowered: Lowered, options: dict, leaves: list, target: Target | None) -> _Built:
        """From memory if this process has met the same program, or else from its file, or else by compiling."""
        digest = _digest(lowered)
        if digest is None:
            return _Built(lowered.out_tree, _compile_with(lowered, options, None), None)

        file = program_file([digest, options], target)
        executables = self._executables_of(digest)
        executable = executables.get((placement(), target))
        if executable is None and file is not None:
            executable = load_program(file, leaves, target)
        if executable is None:
            executable = _compile_with(lowered, options, file)
        executables[placement(), target] = executable
        return _Built(lowered.out_tree, executable, file)


class Program(Compiled):
    """For a function full of small loops.

    XLA's CPU backend dispatches each step of a loop as several kernels, which for the scalar recursions of
    a stock model costs five to ten times the arithmetic. A hint makes it emit one native kernel.
    """

    # XLA cannot place a call to its vector library inside a single kernel.
    _OPTIONS: ClassVar = {"xla_cpu_experimental_ynn_fusion_type": "", "xla_backend_optimization_level": 3}

    def _hinted(self, plain: Callable) -> Callable:
        def kept_kernel(*leaves: Any) -> Any:
            return set_xla_metadata(plain(*leaves), xla_cpu_small_call="true", inlineable="false")

        return kept_kernel


class LargeProgram(Program):
    """For long formulas over short arrays. It runs as fast as a `Program`, and compiles in two thirds of the time."""

    _OPTIONS: ClassVar = Program._OPTIONS | {
        "xla_cpu_use_fusion_emitters": False,
        "xla_backend_optimization_level": 1,
    }


class OneOff(Compiled):
    """For a function that runs in a moment however it is compiled. It compiles in half the time."""

    _OPTIONS: ClassVar = {"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": 0}
