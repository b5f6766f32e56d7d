"""Whatever is public says what it takes and returns, and has an example that runs."""

import doctest
import enum
import inspect
import re

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import pytest

import jaxfish


def public(prefix, module):
    for short in module.__all__:
        value = getattr(module, short)
        if inspect.ismodule(value):
            yield from public(f"{short}.", value)
        elif callable(value):
            yield prefix + short, value


PUBLIC = dict(public("", jaxfish))


def methods(value):
    members = vars(value) if inspect.isclass(value) else {}
    return [one for name, one in members.items() if inspect.isfunction(one) and not name.startswith("_")]


def arguments(value):
    if inspect.isclass(value) and issubclass(value, enum.Enum | BaseException):
        return []
    names = inspect.signature(value).parameters
    return [name for name in names if name != "self" and not name.startswith("_")]


def undescribed(value):
    text = inspect.getdoc(value) or ""
    return [name for name in arguments(value) if not re.search(rf"^    \**{name}: ", text, re.M)]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_has_its_arguments_and_what_it_returns(name):
    value = PUBLIC[name]
    is_made_by_a_task = inspect.isclass(value) and issubclass(value, jaxfish.Result)
    assert is_made_by_a_task or not undescribed(value)
    assert inspect.isclass(value) or "\nReturns:\n" in inspect.getdoc(value)
    for method in methods(value):
        assert not undescribed(method), method.__name__
        assert "\nReturns:\n" in inspect.getdoc(method), method.__name__


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_in_a_docstring_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    value = PUBLIC[name]
    assert re.search(r"^Example:\n +>>> ", inspect.cleandoc(value.__doc__), re.M)
    text = "\n\n".join(inspect.getdoc(one) or "" for one in (value, *methods(value)))
    imported = {"jaxfish": jaxfish, "jax": jax, "jnp": jnp, "np": np}
    examples = doctest.DocTestParser().get_doctest(text, imported, name, None, None)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, _ = runner.run(examples)
    plt.close("all")
    assert not failed
