"""The flags of a target or of quotas, alone and over the [target] of a settings file."""

import pytest
from fisheries import small, tables

from jaxfish import InputError, Quotas, Target
from jaxfish.cli import _parser

TARGET = 'stock = "cod"\ntac = 800\nyear = 2022\nweights = { A = 2, B = 3 }'
QUOTAS = 'tac = { cod = 800, ling = 50 }\nbehaviour = "adaptive"'


@pytest.fixture
def management(write):
    def of(table, flags, source=("--example", "mixed")):
        text = "years = 3\n" + (f"[target]\n{table}" if table else "")
        file = write(text, "settings.toml")
        args = _parser().parse_args(["simulate", *source, "--settings", str(file), *flags.split()])
        return args.module.COMMAND.settings(args).target

    return of


@pytest.mark.parametrize(
    ("table", "flags", "expected"),
    [
        ("", "", None),
        (
            "",
            "--target cod:TAC=5 --target cod:fbar=0.2 --from 2030",
            Target("cod", tac=5, fbar=0.2, year=2030),
        ),
        (
            "",
            "--quota cod=5 --on-quota A --tac-on landings",
            Quotas(tac={"cod": 5}, fleets=["A"], on="landings"),
        ),
        (TARGET, "--weight B=0 --from 2023", Target("cod", tac=800, year=2023, weights={"A": 2, "B": 0})),
        (TARGET, "--target cod:fbar=0.2", Target("cod", fbar=0.2, year=2022, weights={"A": 2, "B": 3})),
        (TARGET, "--quota cod=5", Quotas(tac={"cod": 5})),
        (QUOTAS, "--quota ling=5", Quotas(tac={"cod": 800, "ling": 5}, behaviour="adaptive")),
        (QUOTAS, "--behaviour first-quota --until 2024", Quotas(tac={"cod": 800, "ling": 50}, until=2024)),
        (QUOTAS, "--target cod:ssb=9", Target("cod", ssb=9)),
    ],
)
def test_flags_overrule_the_file_key_by_key(management, table, flags, expected):
    assert management(table, flags) == expected


@pytest.mark.parametrize(
    ("table", "flags", "message"),
    [
        ("", "--from 2030", "need a --target"),
        ("", "--target cod:catch=5", "Expected --target STOCK:tac=X"),
        ("", "--target cod:tac=5 --target ling:tac=5", "one stock only"),
        ("", "--target cod:tac=5 --quota cod=5", "--quota goes with"),
        (TARGET, "--behaviour adaptive", "need a --quota"),
        (QUOTAS, "--control vessels", "--quota goes with"),
        ('stock = "cod"\nfbarr = 1', "", "line 2: target: A target has no key 'fbarr'. Did you mean 'fbar'"),
        ("tac = 5", "", "A target needs 'stock'"),
    ],
)
def test_flags_and_keys_that_do_not_go_together_are_refused(management, table, flags, message):
    with pytest.raises(InputError, match=message):
        management(table, flags)


def test_a_colon_parts_fleet_from_metier_unless_it_is_in_a_fleets_name(management, tmp_path):
    renamed = {name: table.replace({"A": "FR:A"}) for name, table in tables().items()}
    source = [str(small(**renamed).save(tmp_path / "in"))]
    found = management("", "--target cod:tac=5 --weight FR:A=2 --weight B:net=3", source)
    assert found.weights == {"FR:A": 2, "B": {"net": 3}}
    with pytest.raises(InputError, match="Give B one weight"):
        management("", "--target cod:tac=5 --weight B=2 --weight B:net=3", source)
