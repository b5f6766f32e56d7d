"""Run the benchmarks, or those named, each in a new process with an empty compilation cache.

python experiments/benchmark.py [NAME ...]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

FOLDER = Path(__file__).parent / "benchmarks"
NAMES = sorted(path.stem for path in FOLDER.glob("[a-z]*.py"))

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose among {', '.join(NAMES)}.")
    for name in sys.argv[1:] or NAMES:
        print(f"\n## {name}", flush=True)
        with tempfile.TemporaryDirectory() as cache:
            settings = {"JAX_COMPILATION_CACHE_DIR": cache, "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
            environment = os.environ | settings | {"JAXFISH_CACHE_DIR": cache, "PYTHONWARNINGS": "ignore"}
            subprocess.run([sys.executable, "-u", FOLDER / f"{name}.py"], env=environment, check=True)
