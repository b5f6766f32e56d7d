"""The manual's site builds strictly, documents every public name, and needs no other host."""

import html
import inspect
import pydoc
import re
import subprocess
import sys

import pytest
from paths import ROOT

import jaxfish

MODULES = [jaxfish, jaxfish.biology, jaxfish.diagnostics, jaxfish.fishery, jaxfish.management]
PUBLIC = {
    f"{module.__name__}.{name}"
    for module in MODULES
    for name in module.__all__
    if callable(getattr(module, name))
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The text of its pages and style sheets, by path."""
    pytest.importorskip("mkdocstrings", reason="needs the extra 'docs'")
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    subprocess.run(command, cwd=ROOT, check=True)
    files = [*folder.rglob("*.html"), *folder.rglob("*.css")]
    return {file.relative_to(folder).as_posix(): file.read_text(encoding="utf-8") for file in files}


def test_every_public_name_has_an_entry_with_its_example_as_code(site):
    entries = {}
    for path, text in site.items():
        if path.startswith("reference/"):
            _, *parts = re.split(r'<h2 id="(jaxfish[\w.]*)"', text)
            entries |= dict(zip(parts[::2], parts[1::2], strict=True))
    assert set(entries) == PUBLIC
    assert not [
        name for name, text in entries.items() if "&gt;&gt;&gt;" not in text or "<blockquote>" in text
    ]


def test_the_overview_links_every_public_name_to_its_entry(site):
    assert set(re.findall(r'href="reference/\w+\.html#(jaxfish[\w.]*)"', site["api.html"])) == PUBLIC


def test_the_site_loads_nothing_from_another_host(site):
    loads = r"""(?:\bsrc=|<link[^>]*\bhref=|url\(|@import\s)["']?((?:https?:)?//[^"')\s]+)"""
    assert "index.html" in site
    assert not [address for text in site.values() for address in re.findall(loads, text)]


def test_what_a_function_returns_is_shown_whole(site):
    """The parser may split that section by lines, or take the words before a colon for a name or a type."""
    shown = " ".join(html.unescape(re.sub(r"<[^>]*>", "", "".join(site.values()))).split())
    for name in PUBLIC:
        docstring = inspect.getdoc(pydoc.locate(name))
        for section in re.findall(r"^Returns:\n((?:    .*\n?)+)", docstring, re.M):
            assert " ".join(section.replace("`", "").split()) in shown, name
