"""A fishery as the JSON that `check` and `import-iam` print."""

from typing import Any

from jaxfish.io._output import jsonable
from jaxfish.tasks._shared._fishery import Fishery


def fishery_record(fishery: Fishery) -> dict[str, Any]:
    record = {
        "status": "ok",
        "fishery": fishery.name,
        "warnings": fishery.warnings,
        "first_year": fishery.first_year,
        "stocks": fishery.stocks,
        "fleets": fishery.fleets,
        "cells": fishery.cells,
        "scenarios": list(fishery.scenarios),
    }
    return jsonable(record)
