"""Each kind of option comes back unchanged from a flag and from a file."""

import math
import tomllib

import numpy as np
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from jaxfish import InputError
from jaxfish._input._kinds import (
    POSITIVE,
    Choice,
    Integer,
    Named,
    NotStorable,
    Number,
    Several,
    Span,
    Switch,
    Text,
    storable,
)

NUMBERS = st.floats(1e-300, 1e300)
NAMES = st.text(st.characters(exclude_categories=["Cs"]), min_size=1, max_size=8)
SPANS = st.tuples(st.none() | st.floats(0, 1), st.none() | st.floats(2, 3))
CASES = st.one_of(
    st.tuples(st.just(Number(0, or_infinite=True)), NUMBERS | st.just(math.inf)),
    st.tuples(st.just(Integer(0, 2**32)), st.integers(0, 2**32)),
    st.tuples(st.just(Switch()), st.booleans()),
    st.tuples(st.just(Text()), NAMES),
    st.tuples(st.just(Span(open_ended=True)), SPANS),
    st.tuples(st.just(Several(Text())), st.lists(NAMES)),
    st.tuples(st.just(Several(POSITIVE, commas=True, or_one=True)), NUMBERS | st.lists(NUMBERS)),
    st.tuples(st.just(Named(POSITIVE, or_one=True)), NUMBERS | st.dictionaries(NAMES, NUMBERS)),
    st.tuples(st.just(Named(Span(open_ended=True))), st.dictionaries(NAMES, SPANS)),
)


@given(CASES)
def test_a_value_survives_a_settings_file_exactly(case):
    kind, value = case
    checked = kind.check("x", value)
    entry = tomllib.loads(tomli_w.dumps({"x": kind.to_file(checked)}))["x"]
    assert kind.check("x", kind.from_file(entry, None)) == checked
    assert kind.check("x", checked) == checked


@pytest.mark.parametrize(
    ("kind", "texts", "value"),
    [
        (Span(open_ended=True), [":3"], (None, 3)),
        (Several(POSITIVE, commas=True), ["1,2.5"], (1, 2.5)),
        (Several(Integer(0, 9)), ["1", "2"], (1, 2)),
        (Named(POSITIVE), ["a=b=1", "c=2"], {"a=b": 1, "c": 2}),
        (Named(POSITIVE, or_one=True), ["4"], 4),
    ],
)
def test_flags_are_read(kind, texts, value):
    assert kind.check("x", kind.from_flags(texts)) == value


def test_values_from_r_and_numpy_are_taken():
    assert type(Integer(0, 99).check("years", 10.0)) is int
    assert Several(POSITIVE).check("catches", 300) == (300,)
    assert Several(POSITIVE).check("catches", np.arange(1, 3)) == (1, 2)
    assert Switch().check("profile", np.True_) is True


@pytest.mark.parametrize(
    ("kind", "value", "message"),
    [
        (Integer(0, 99), 2.5, "whole number from 0 to 99"),
        (Integer(0, 99), True, "whole number"),
        (POSITIVE, math.nan, "above 0"),
        (Switch(), "no", "true or false"),
        (Choice(("schaefer", "fox")), "shaefer", "Did you mean 'schaefer'"),
        (Span(), (2, 1), "upper bound of x must be a number above 2"),
        (Span(), (None, 1), "lower bound"),
        (Several(POSITIVE, fewest=3, most=3), 1, "a list of 3"),
        (Named(POSITIVE), [1], "map names"),
    ],
)
def test_a_wrong_value_is_refused(kind, value, message):
    with pytest.raises(InputError, match=message):
        kind.check("x", value)


def test_what_no_file_holds_is_named():
    def my_rule():
        pass

    with pytest.raises(NotStorable, match="your function my_rule"):
        storable({"rule": [my_rule]})
