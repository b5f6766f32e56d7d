import jax
import numpy as np

from jaxfish._runtime._compile import Program, map_lanes
from jaxfish._runtime._trace_cache import trace_file
from jaxfish.fishery import _replicates


def test_lanes_run_in_turn_or_all_at_once_as_the_layout_says(monkeypatch):
    loops = []

    def doubled(lanes):
        loops.append("scan" in str(jax.make_jaxpr(lambda x: map_lanes(lambda y: 2 * y, x))(lanes)))
        return map_lanes(lambda y: 2 * y, lanes)

    program = Program(doubled)
    files = set()
    for wide in ("0", "1"):
        monkeypatch.setenv("JAXFISH_WIDE", wide)
        np.testing.assert_array_equal(program(np.arange(3.0)), [0, 2, 4])
        files.add(trace_file(_replicates.run_chunk.function, (np.ones(2),), {}, ""))
    assert loops == [True, False] and len(files) == 2
