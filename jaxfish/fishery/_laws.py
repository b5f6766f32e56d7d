"""NumPyro distributions to and from the plain form that a file holds."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError, check_number, find_label

_TRUNCATED = ("TruncatedNormal", "TruncatedCauchy", "NegativeBinomial", "Binomial", "Geometric", "Bernoulli")


def _makers() -> dict[str, Any]:
    """Only distributions can be named, and they take numbers alone, so a file runs nothing."""
    from numpyro import distributions as dist

    classes = {
        name: x for name, x in vars(dist).items() if isinstance(x, type) and issubclass(x, dist.Distribution)
    }
    return classes | {name: getattr(dist, name) for name in _TRUNCATED}


def law_from(given: Any) -> Any:
    """A distribution of one number, from itself or from {"distribution": NAME, ARGUMENT: NUMBER, ...}."""
    law = given
    if isinstance(given, Mapping):
        makers = _makers()
        name = list(makers)[find_label("NumPyro distribution", given.get("distribution"), list(makers))]
        arguments = {
            key: np.float64(check_number(key, x)) for key, x in given.items() if key != "distribution"
        }
        try:
            law = makers[name](**arguments, validate_args=True)
        except Exception as error:  # each distribution has its own way of refusing
            wanted = [key for key in inspect.signature(makers[name]).parameters if key != "validate_args"]
            raise InputError(
                f"{name} takes {', '.join(wanted)}, and refused {dict(given)}: {error}"
            ) from None
    if law.batch_shape or law.event_shape:
        raise InputError("The distribution must be of one number.")
    return law


def law_to(law: Any) -> dict[str, Any] | None:
    """The plain form, or None for a distribution that is built from others."""
    if isinstance(law, Mapping):
        return dict(law)
    name = type(law).__name__
    try:
        keys = [
            key
            for key in inspect.signature(_makers()[name]).parameters
            if key not in ("validate_args", "is_sparse")
        ]
        return {"distribution": name} | {key: float(getattr(law, key)) for key in keys}
    except (KeyError, AttributeError, TypeError, ValueError):
        return None
