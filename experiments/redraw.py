"""Run the studies, or those named, and save their figures."""

import importlib
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parent / "studies"
NAMES = sorted(path.stem for path in FOLDER.glob("[a-z]*.py"))

if __name__ == "__main__":
    sys.path.insert(0, str(FOLDER))
    study = importlib.import_module("_study")
    parser = study.options(__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"among {', '.join(NAMES)}")
    args = parser.parse_args()
    if unknown := set(args.names) - set(NAMES):
        parser.error(f"no study {', '.join(unknown)}")
    for name in args.names or NAMES:
        study.run(args, name, importlib.import_module(name).draw)
