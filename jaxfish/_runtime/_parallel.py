"""Spreading batches over processors, devices and processes.

Item i goes to process i mod P, and there to the local devices in turn. Every device runs the same program on
a batch of the same size, and results come back in order, so they do not depend on how the work is split.
Nor does a device wait for another whose iterations take longer.
"""

import itertools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import jax
from jax.sharding import Sharding, make_single_device_sharding

from jaxfish._input._errors import ComputationError, InputError
from jaxfish._runtime._float64 import in_float64
from jaxfish._runtime._hosts import gather
from jaxfish._runtime._interrupts import was_interrupted
from jaxfish._runtime._task import Task, as_task, current_task, part_of
from jaxfish._runtime._tracing import in_turn, is_tracing
from jaxfish._runtime._width import is_wide

T = TypeVar("T")
_worker = threading.local()
_WIDE_BATCHES_AT_ONCE = 2  # on each device: it computes one while the host reads the other


def placement() -> Sharding | None:
    """Where this thread's programs run; None for JAX's default device."""
    return getattr(_worker, "sharding", None)


class _Abandoned(BaseException):
    """Ends a thread's work when nobody waits for its result any more."""


def stop_if_abandoned() -> None:
    """So that an interrupt, or a failure in one thread, need not wait for the others' long work."""
    if any(flag.is_set() for flag in getattr(_worker, "abandoned", ())):
        raise _Abandoned


def _workers() -> int:
    processors = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(processors, jax.local_device_count()) + 1  # one is often waiting for Python's lock


def _is_within_an_item() -> bool:
    return hasattr(_worker, "sharding")


def _threads_for(at_once: int | None) -> int:
    if at_once is None and not is_wide():
        return _workers()
    devices = 1 if _is_within_an_item() else jax.local_device_count()
    return devices * (at_once or _WIDE_BATCHES_AT_ONCE)


def _in_threads(
    function: Callable[[Any], T], numbered: Iterable[tuple[int, Any]], threads: int
) -> Iterator[T]:
    """Only a few items are under way at once, which bounds memory and lets an interrupt through."""
    if is_tracing():
        yield from (function(item) for _, item in numbered)
        return
    is_nested = _is_within_an_item()
    inherited = placement()
    devices = jax.local_devices()
    task = current_task() or Task()
    abandoned = threading.Event()
    with_outer_pools = (abandoned, *getattr(_worker, "abandoned", ()))

    def sharding_for(turn: int) -> Sharding | None:
        if is_nested:
            return inherited
        number = turn % len(devices)
        return make_single_device_sharding(devices[number]) if number else None

    def work(turn: int, item: Any) -> T:
        _worker.sharding = sharding_for(turn)
        _worker.abandoned = with_outer_pools
        with part_of(task):
            return in_float64(function)(item)

    pending: deque[Future[T]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for turn, item in numbered:
            pending.append(pool.submit(work, turn, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        abandoned.set()
        # A thread that is compiling cannot be stopped, and Ctrl-C should not wait for it.
        pool.shutdown(wait=not was_interrupted(), cancel_futures=True)


def interruptibly(function: Callable[[], T]) -> T:
    """The result of a long native call. The main thread hears no Ctrl-C within one, so it waits for another."""
    if threading.current_thread() is not threading.main_thread():
        return function()
    pool = ThreadPoolExecutor(1)
    try:
        return pool.submit(function).result()
    finally:
        pool.shutdown(wait=False)


def side_by_side(*functions: Callable[[], None]) -> None:
    """Run these at once, in this process and for this thread's device.

    They trace in this order, so that the first, which should be the longest to compile, starts soonest.
    """
    inherited = placement()
    turns = [threading.Event() for _ in functions]

    def here(position: int) -> None:
        if not is_tracing():  # then this is the caller's own thread
            _worker.sharding = inherited
        with in_turn(turns[: position + 1]):
            functions[position]()

    list(_in_threads(here, enumerate(range(len(functions))), _workers()))


def overlapped(*steps: Callable[[], Any]) -> list[Any]:
    """Their results. They run at once, unless there are other devices or processes, which each step should use."""
    if jax.device_count() > 1:
        return [step() for step in steps]
    return list(_in_threads(lambda step: step(), enumerate(steps), len(steps)))


def _round_of_work(function: Callable[[Any], T], batch: list[tuple[int, Any]], threads: int) -> list[T]:
    """An error that a caller may catch is raised in every process, so that they stay in step."""
    count = jax.process_count()
    own = [(i // count, item) for i, item in batch[jax.process_index() :: count]]
    try:
        found: tuple = (None, list(_in_threads(function, own, threads)))
    except (InputError, ComputationError) as error:
        found = (getattr(error, "status", "bad_input"), str(error))
    shares = gather(found)
    for status, message in (share for share in shares if share[0]):
        raise InputError(message) if status == "bad_input" else ComputationError(status, message)
    return [shares[i % count][1][i // count] for i in range(len(batch))]


def _across_processes(function: Callable[[Any], T], items: Iterator, threads: int) -> Iterator[T]:
    with as_task():
        per_round = 4 * jax.process_count() * int(max(gather(threads)))
    numbered = enumerate(items)
    while batch := list(itertools.islice(numbered, per_round)):
        with as_task():
            results = _round_of_work(function, batch, threads)
        yield from results


def in_parallel(function: Callable[[Any], T], items: Iterable, *, at_once: int | None = None) -> Iterator[T]:
    """Yield `function(item)` in order; it must return data alone. Within an item, work stays on its device.

    `at_once` items are under way on each device, each in a thread of its own. By default there are enough to
    fill the processors or, when wide, two, since each may be a batch that takes much of the device's memory.
    """
    threads = _threads_for(at_once)
    if jax.process_count() > 1 and not _is_within_an_item():
        return _across_processes(function, iter(items), threads)
    return _in_threads(function, enumerate(items), threads)


def from_each_process(value: T) -> list[T]:
    """The `value` of every process that shares this work. Within an item, that is this process alone."""
    if _is_within_an_item():
        return [value]
    return gather(value)


def on_first_process(function: Callable[[], T]) -> T:
    """Its result on every process, for work such as reading or writing files."""
    if jax.process_count() == 1:
        return function()
    return next(in_parallel(lambda _: function(), [None]))
