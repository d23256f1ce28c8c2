"""What the commands share: exit statuses, options and output."""

import json
import math
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

FAILED_LIMITS, BAD_INPUT, ENDED_EARLY = 1, 2, 3

Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on stdout.")]
RunPath = Annotated[Path, typer.Argument(metavar="RUN", help="A run file.")]
RigPath = Annotated[Path, typer.Argument(metavar="RIG", help="A rig file, or a bench file.")]


def say(sentence: str) -> None:
    """One line on stderr."""
    with suppress(OSError):
        print(re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", sentence), file=sys.stderr, flush=True)


def print_json(data: Any) -> None:
    print(json.dumps(_strict(data), allow_nan=False), flush=True)


def _strict(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _strict(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_strict(item) for item in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data
