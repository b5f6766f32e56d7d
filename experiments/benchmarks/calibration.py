"""Least squares on a fishery's history, beside SciPy's with finite differences on the same compiled simulator.

python experiments/benchmarks/calibration.py [FOLDER]

FOLDER is what import-fleets reads; by default the North Sea's reference data, or else an invented history. Both
searches start from the same point, and minimise the same squares under the fitted sizes of the errors.
"""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from _measure import print_peak_memory, seconds
from _process import TODAY, Installed
from scipy.optimize import least_squares

import jaxfish
from jaxfish._runtime._compile import Compiled
from jaxfish._runtime._float64 import in_float64, to_numpy
from jaxfish.inference.calibration._past import Past, past_of
from jaxfish.inference.calibration._problem import Problem
from jaxfish.inference.calibration._replay import Change, predict
from jaxfish.inference.calibration._search import Objective, descend, find_optimum, matched_start
from jaxfish.inference.calibration._stages import pose_stages
from jaxfish.tasks.simulation.calibrate._settings import CalibrateSettings
from jaxfish.tasks.simulation.calibrate._solve import history_to_fit, method_of

sys.path.append(str(TODAY / "calibration"))
from _invented_history import invented_history

NORTH_SEA = TODAY.parent / "shared" / "data" / "fleets" / "north_sea"


@Compiled
def forward(past: Past, free: Change, *, kinds: tuple[str, ...]) -> dict:
    return predict(past, (free,), kinds)


@Compiled
def gradient(past: Past, free: Change) -> jax.Array:
    def total(values: jax.Array) -> jax.Array:
        return jnp.sum(predict(past, (free._replace(values=values),), ("landings",))["landings"] ** 2)

    return jax.grad(total)(free.values)


def catch_stage(fishery: jaxfish.Fishery) -> Problem:
    history = history_to_fit(fishery)
    method = method_of(CalibrateSettings(fishery=fishery), fishery, history)
    past = past_of(fishery._description, history, method.estimated, resets_stocks=True, notes=[])
    ((_, unknowns, observed),) = pose_stages(fishery._description, past, history, method, ["catch"])
    return Problem(past, (), unknowns, observed, len(history.years) - 1)


def by_scipy(objective: Objective, errors: np.ndarray) -> float:
    problem = objective.problem
    prior_root = np.linalg.cholesky(objective.precision).T

    def residuals(x: np.ndarray) -> np.ndarray:
        predicted = to_numpy(forward(problem.past, problem.change(x[: objective.count]), kinds=problem.kinds))
        standard, _ = objective.whiten(problem.residuals(predicted), x, errors)
        return np.append(standard[problem.is_observed], prior_root @ (x - objective.centre))

    return 2 * least_squares(residuals, objective.centre, x_scale="jac").cost


@in_float64
def race(fishery: jaxfish.Fishery) -> None:
    problem = catch_stage(fishery)
    compiling = seconds(partial(problem.predictions, np.zeros(len(problem.unknowns.labels))))
    objective = Objective(problem, matched_start(problem))
    errors = find_optimum(objective).errors
    found = descend(objective, objective.centre, errors)
    warm = seconds(partial(descend, objective, objective.centre, errors), 9)
    peer_cold = seconds(partial(by_scipy, objective, errors))
    peer = seconds(partial(by_scipy, objective, errors), 3)
    cost = objective.quadratic(found.linear, found.x, errors).cost
    print(f"{len(found.x)} unknowns, {problem.is_observed.sum()} observations")
    print(f"sum of squares {cost:.4f}; SciPy's {by_scipy(objective, errors):.4f}")
    print(f"warm: {warm:.3f} s; SciPy {peer:.2f} s; {peer / warm:.0f} times")
    print(
        f"cold: {compiling + warm:.1f} s; SciPy {peer_cold:.1f} s; {peer_cold / (compiling + warm):.2f} times"
    )


@in_float64
def gradient_seconds(fleets: int) -> float:
    problem = catch_stage(jaxfish.import_fleets(invented_history(1, fleets=fleets).tables))
    once = partial(gradient, problem.past, problem.change(np.zeros(len(problem.unknowns.labels))))
    once()
    return seconds(lambda: np.asarray(once()), 51)


def whole_process(fishery: jaxfish.Fishery, scratch: Path) -> None:
    folder = fishery.save(scratch / "fishery")
    installed = Installed(TODAY, scratch / "jaxfish")
    command = ("-m", "jaxfish", "calibrate", folder, "--json")
    first = installed.run("calibrate", *command)
    later = installed.run("calibrate", *command)
    print(
        f"whole process, every stage with its intervals: {first.seconds:.0f} s first, "
        f"{later.seconds:.1f} s later, {first.gigabytes:.2f} GB"
    )


if __name__ == "__main__":
    records = Path(sys.argv[1]) if len(sys.argv) > 1 else NORTH_SEA
    given = jaxfish.import_fleets(records if records.is_dir() else invented_history(1, fleets=26).tables)
    print(f"{given.name}: {len(given.fleets)} fleets, on {os.cpu_count()} processors")
    with tempfile.TemporaryDirectory() as temporary:
        whole_process(given, Path(temporary))
    race(given)
    print(
        f"ten times the fleets: a gradient takes {gradient_seconds(130) / gradient_seconds(13):.1f} times as long"
    )
    print_peak_memory()
