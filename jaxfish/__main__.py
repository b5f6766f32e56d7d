"""`python -m jaxfish`."""

import sys

from jaxfish.cli import _as_process

sys.exit(_as_process())
