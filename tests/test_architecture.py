import ast
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import jaxfish

PACKAGE = Path(jaxfish.__file__).parent
LAYERS = [
    ["_input"],
    ["_results", "_runtime"],
    ["_numerics"],
    ["biology", "economics"],
    ["fishery"],
    ["inference"],
    ["management"],
    ["io"],
    ["report"],
    ["tasks"],
    ["diagnostics"],
    ["cli"],
]
HEIGHT = {name: height for height, names in enumerate(LAYERS, 1) for name in names}


def test_imports_run_one_way():
    upward = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if (
                isinstance(node, ast.ImportFrom)
                and node.module.startswith("jaxfish.")
                and not own.startswith("__")
            ):
                other = node.module.split(".")[1]
                if other != own and other in HEIGHT and HEIGHT[other] >= HEIGHT.get(own, 0):
                    upward.append((path.name, node.module))
    assert not upward


@pytest.mark.parametrize("module", ["", ".biology", ".management", ".fishery", ".diagnostics"])
def test_whatever_is_public_has_a_docstring_and_is_in_the_manual(module):
    package = importlib.import_module(f"jaxfish{module}")
    named = set(
        re.findall(
            r"\w+",
            " ".join(
                re.findall(r"`([^`\n]*)`", (PACKAGE.parent / "docs" / "api.md").read_text(encoding="utf-8"))
            ),
        )
    )
    assert not [name for name in package.__all__ if name not in named or not getattr(package, name).__doc__]


def test_every_other_module_is_private():
    public = {path.stem for path in PACKAGE.rglob("[a-z]*.py")}
    assert public == {"diagnostics"} and (PACKAGE / "py.typed").exists()


def test_numpyro_is_whole_after_arviz_has_loaded_it_lazily():
    """ArviZ 1.x does so, and `import numpyro.distributions` then runs that module twice and breaks it."""
    script = (
        "import importlib.util as util, sys\n"
        "spec = util.find_spec('numpyro')\n"
        "spec.loader = util.LazyLoader(spec.loader)\n"
        "sys.modules['numpyro'] = util.module_from_spec(spec)\n"
        "spec.loader.exec_module(sys.modules['numpyro'])\n"
        "import jaxfish.inference.bayes._inputs, numpyro\n"
        "print(numpyro.distributions.distribution.Unit.__name__)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "Unit"
    assert not [
        path for path in PACKAGE.rglob("*.py") if "import numpyro." in path.read_text(encoding="utf-8")
    ]
