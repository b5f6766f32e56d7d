"""`identify`: fit a model of your own, and say whether its parameters can be told apart."""

from collections.abc import Callable, Mapping
from typing import Any

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.theory.identify._settings import IdentifySettings


def identify(
    dynamics: Callable,
    observation: Callable,
    initial: Callable,
    *,
    parameters: Mapping[str, tuple[float, float]],
    times: Any,
    observed: Any,
    residuals: str = "plain",
    starts: int = 128,
    steps: int = 8,
    seed: int = 0,
) -> Result:
    """Fit your own differential equation by least squares, and say whether the data determine its parameters.

    Time t is continuous, in any unit. The state x is a number or an array, and p is a dict of the parameters
    by name. Write the three functions with `jax.numpy`.

        dx/dt = dynamics(t, x, p),    x = initial(p) at the first time,    fitted = observation(t, x, p)

    Args:
        dynamics: The function that gives dx/dt.
        observation: The function that gives what is observed: a number, or a vector.
        initial: The function that gives the state at the first of `times`.
        parameters: The lower and upper bound of each parameter, by name, for at most 20.
        times: When the observations were made, in rising order.
        observed: A value or a row for each time, with NaN where one is missing. At most 100,000 values.
        residuals: "plain" fits the values, and "log" their logarithms.
        starts: How many points within the bounds to search from, rounded up to a multiple of 32.
        steps: How many Runge-Kutta steps to take from one time to the next.
        seed: The random seed of the starts.

    Returns:
        A result whose `to_dict()` has the `parameters` with 95% intervals, the `optima` and a `verdict`. That
        is "ridge" if the parameters in `unidentified` can change together without changing the fit; "several
        optima" if distinct values fit about as well; "undetermined" if the search did not settle, a bound sets
        the fit, or an interval spans both bounds; and otherwise "identifiable". The group `series` has the
        observed and fitted values by time and output.

    Example:
        >>> times = np.arange(12.0)
        >>> found = jaxfish.identify(
        ...     lambda t, x, p: -(p["m"] + p["f"]) * x,
        ...     lambda t, x, p: x,
        ...     lambda p: jnp.asarray(100.0),
        ...     parameters={"m": (0.01, 1), "f": (0.01, 1)},
        ...     times=times,
        ...     observed=100 * np.exp(-0.5 * times),
        ...     starts=32,
        ... ).to_dict()
        >>> found["verdict"], found["unidentified"]
        ('ridge', ['m', 'f'])
    """
    settings = IdentifySettings(
        dynamics=dynamics,
        observation=observation,
        initial=initial,
        parameters=parameters,
        times=times,
        observed=observed,
        residuals=residuals,
        starts=starts,
        steps=steps,
        seed=seed,
    )
    return TASK.call(settings)


def _steps(settings: IdentifySettings, progress: Progress) -> Result:
    # Imported here because they load JAX, which a bad option should not wait for.
    from jaxfish.tasks.theory.identify._describe import describe
    from jaxfish.tasks.theory.identify._solve import solve

    return describe(settings, solve(settings))


TASK = Task("identify", IdentifySettings, _steps)
