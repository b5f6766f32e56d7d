"""MkDocs hooks that make the Python reference from each `__all__`, so that no list is kept by hand."""

import inspect
import re
from types import ModuleType
from typing import Any

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

import jaxfish


def public_paths(module: ModuleType, kind: Any = callable) -> list[str]:
    """The paths, such as jaxfish.fit, of the module's public names whose value passes the test `kind`."""
    return [f"{module.__name__}.{name}" for name in module.__all__ if kind(getattr(module, name))]


def subpackages() -> dict[str, ModuleType]:
    values = {name: getattr(jaxfish, name) for name in jaxfish.__all__}
    return {name: value for name, value in values.items() if inspect.ismodule(value)}


def reference_page(title: str, introduction: str, paths: list[str]) -> str:
    entries = [f"::: {path}" for path in paths]
    imports = "The examples assume `import jaxfish, jax, jax.numpy as jnp, numpy as np`."
    return "\n\n".join([f"# {title}", introduction, imports, *entries])


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add a page for the tasks, one for the classes, and one for each public subpackage."""
    overview = "[The Python interface](../api.md) lists them by subject."
    pages = {
        "tasks": reference_page("Tasks", overview, public_paths(jaxfish, inspect.isfunction)),
        "classes": reference_page("Classes", overview, public_paths(jaxfish, inspect.isclass)),
    }
    for name, module in subpackages().items():
        pages[name] = reference_page(module.__name__, inspect.getdoc(module), public_paths(module))
    for name, text in pages.items():
        files.append(File.generated(config, f"reference/{name}.md", content=text))
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """Link the names in api.md to their entries. The file has no such links, which only the site resolves."""
    if page.file.src_uri != "api.md":
        return markdown
    return "\n".join(map(linked, markdown.splitlines()))


def linked(line: str) -> str:
    """A line that starts with a subpackage's name lists that package's names; any other, jaxfish's own."""
    module = jaxfish
    for name, subpackage in subpackages().items():
        if line.lstrip("| ").startswith(f"`{name}`"):
            module = subpackage
    paths = public_paths(module)

    def link(code: re.Match) -> str:
        path = f"{module.__name__}.{code[1]}"
        return f"[{code[0]}][{path}]" if path in paths else code[0]

    return re.sub(r"`(\w+)`", link, line)


class ExampleSections(griffe.Extension):
    """Griffe shows a section as code only if it is headed "Examples:", and ours are headed "Example:"."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring is not None:
            obj.docstring.value = obj.docstring.value.replace("\nExample:\n", "\nExamples:\n")
