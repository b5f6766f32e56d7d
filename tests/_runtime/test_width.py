import threading
from types import SimpleNamespace

import jax
import pytest

from jaxfish._runtime import _width
from jaxfish._runtime._parallel import in_parallel
from jaxfish._runtime._width import batch_size


def test_a_cpu_keeps_its_narrow_batches():
    assert batch_size(64, 1000) == batch_size(64, 1, count=10**6) == 64


@pytest.mark.parametrize(("memory", "size"), [(2**10, 64), (2**24, 256), (2**26 - 1, 256), (2**26, 1024)])
def test_a_wide_batch_takes_at_most_an_eighth_of_the_memory(wide, monkeypatch, memory, size):
    monkeypatch.setattr(_width, "ASSUMED_MEMORY", memory)
    assert batch_size(64, values_per_item=1024) == size


def test_the_smallest_device_sets_the_size(wide, monkeypatch):
    devices = [SimpleNamespace(memory_stats=lambda n=n: {"bytes_limit": n}) for n in (2**35, 2**28)]
    monkeypatch.setattr(jax, "local_devices", lambda: devices)
    assert batch_size(64, values_per_item=1024) == 4096


def test_small_jobs_get_small_batches_of_few_sizes(wide):
    sizes = {count: batch_size(64, 10, count) for count in (0, 64, 65, 256, 1000, 10**9)}
    assert sizes == {0: 64, 64: 64, 65: 256, 256: 256, 1000: 1024, 10**9: 65536}


def test_as_many_items_as_are_asked_for_can_wait_for_each_other():
    all_there = threading.Barrier(100)

    def meet(item):
        all_there.wait(60)
        return item

    assert list(in_parallel(meet, range(300), at_once=100)) == list(range(300))


def test_wide_batches_do_not_pile_up(wide):
    assert len(set(in_parallel(lambda _: threading.get_ident(), range(200)))) <= 2
