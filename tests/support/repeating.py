"""Checking that a saved run repeats from its settings.toml."""

import numpy as np

import jaxfish


def assert_same_numbers(first, second):
    assert first.groups == second.groups
    for group in first.groups:
        for name, values in first[group].variables.items():
            np.testing.assert_array_equal(
                second[group][name].values, values.values, err_msg=f"{group}.{name}"
            )


def assert_command_repeats(cli, command, folder):
    """`folder` holds a run's output. Its settings give the same numbers, and the same settings again."""
    again = folder.with_name(f"{folder.name}-again")
    code, found = cli(command, "--settings", folder / "settings.toml", "--out", again)
    assert code == 0, found
    assert_same_numbers(jaxfish.load(folder), jaxfish.load(again))
    assert sorted(path.name for path in again.iterdir()) == sorted(path.name for path in folder.iterdir())
    assert (again / "settings.toml").read_text().replace(again.name, folder.name) == (
        folder / "settings.toml"
    ).read_text()
