import time

import numpy as np

from jaxfish._runtime import _trace_cache
from jaxfish._runtime._compile import Program
from jaxfish._runtime._parallel import side_by_side
from jaxfish._runtime._trace_cache import trace_file
from jaxfish._runtime._tracing import tracing
from jaxfish._runtime._width import is_wide
from jaxfish.fishery import _replicates


def test_each_layout_has_a_trace_of_its_own(monkeypatch):
    layouts = []

    def doubled(lanes):
        layouts.append(is_wide())
        return 2 * lanes

    program = Program(doubled)
    files = set()
    for wide in ("0", "1"):
        monkeypatch.setenv("JAXFISH_WIDE", wide)
        np.testing.assert_array_equal(program(np.arange(3.0)), [0, 2, 4])
        files.add(trace_file(_replicates.run_chunk.function, (np.ones(2),), {}, ""))
    assert layouts == [False, True] and len(files) == 2


def test_no_trace_is_kept_once_the_source_has_changed_under_a_process(monkeypatch):
    monkeypatch.setattr(_trace_cache, "IMPORTED_AT", 0.0)
    monkeypatch.setattr(_trace_cache, "_code_digest", _trace_cache._code_digest.__wrapped__)
    assert trace_file(_replicates.run_chunk.function, (np.ones(2),), {}, "") is None


def test_programs_side_by_side_are_traced_in_their_order():
    order = []

    def traced(name, delay):
        time.sleep(delay)
        with tracing():
            order.append(name)

    side_by_side(lambda: traced("first", 0.1), lambda: None, lambda: traced("last", 0.0))
    assert order == ["first", "last"]
