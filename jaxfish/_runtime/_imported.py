"""When this process began to read jaxfish's source."""

import time

IMPORTED_AT = time.time()
