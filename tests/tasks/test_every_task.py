"""What holds for every task: three steps, and one declaration of each option."""

import inspect
from pathlib import Path

import pytest

import jaxfish
from jaxfish._input._settings import options_of
from jaxfish.tasks._repeat import TASKS, find_task

FOLDER = Path(jaxfish.__file__).parent / "tasks"


def test_every_package_of_a_task_is_listed():
    packages = {f"{path.parts[-3]}.{path.parts[-2]}" for path in FOLDER.glob("*/*/__init__.py")}
    assert packages == set(TASKS.values())


@pytest.mark.parametrize("name", TASKS)
def test_a_task_has_its_three_steps(name):
    files = {path.name for path in FOLDER.joinpath(*TASKS[name].split(".")).glob("*.py")}
    assert files >= {"_settings.py", "_solve.py", "_describe.py"}
    assert find_task(name).name == name


@pytest.mark.parametrize("name", TASKS)
def test_a_signature_agrees_with_its_settings(name):
    options = options_of(find_task(name).settings)
    parameters = dict(inspect.signature(getattr(jaxfish, name)).parameters)
    parameters.pop("progress", None)
    assert set(parameters) == {one.name for one in options.values() if one.in_signature}
    for one in parameters.values():
        option = options[one.name]
        if one.default is one.empty:
            continue
        assert not option.is_required, one.name
        assert option.checked(one.default) == option.checked(option.default), one.name


class HandedOn(Exception):
    pass


@pytest.mark.parametrize("name", TASKS)
def test_a_function_hands_each_argument_to_the_option_of_its_name(name, monkeypatch):
    def stop(settings):
        raise HandedOn(vars(settings))

    monkeypatch.setattr(find_task(name).settings, "__post_init__", stop)
    function = getattr(jaxfish, name)
    parameters = inspect.signature(function).parameters.values()
    given = {
        one.name: object() for one in parameters if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
    }
    given.pop("progress", None)
    with pytest.raises(HandedOn) as stopped:
        function(**given)
    assert {key: stopped.value.args[0][key] for key in given} == given
