"""What every study shares: its command line, and saving its figures."""

import argparse
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import jax
import matplotlib.pyplot as plt

from jaxfish import JaxfishWarning
from jaxfish.report._style import PANEL_INCHES, style


class Study:
    def __init__(self, folder: Path, quick: bool) -> None:
        self.folder, self.quick = folder, quick
        folder.mkdir(parents=True, exist_ok=True)

    def save(self, name: str, figure: Any) -> None:
        figure.savefig(self.folder / f"{name}.png", dpi=40 if self.quick else 110)
        plt.close(figure)
        print(self.folder / f"{name}.png")

    @contextmanager
    def figure(self, name: str, title: str, rows: int = 1, columns: int = 1) -> Iterator[Any]:
        with style():
            size = (PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows + 0.3)
            figure, axes = plt.subplots(rows, columns, figsize=size, layout="constrained")
            figure.suptitle(title)
            yield axes
            self.save(name, figure)


def options(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, default=Path("figures"), help="the folder; default: figures")
    parser.add_argument(
        "--quick", action="store_true", help="few replicates and coarse grids, to see that it runs"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the figures already there")
    return parser


def run(args: argparse.Namespace, name: str, draw: Callable[[Study], None]) -> None:
    if (args.out / name).exists() and not args.overwrite:
        raise SystemExit(f"{args.out / name} already exists. Choose another --out, or give --overwrite.")
    with jax.enable_x64(True), warnings.catch_warnings(action="ignore", category=JaxfishWarning):
        draw(Study(args.out / name, args.quick))


def main(file: str, description: str | None, draw: Callable[[Study], None]) -> None:
    run(options(description).parse_args(), Path(file).stem, draw)
