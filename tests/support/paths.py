"""Where things are, whichever folder a test is in."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests" / "samples"
SUPPORT = ROOT / "tests" / "support"
