"""What the commands share: exit statuses, options and output."""

import gc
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

_USUAL_THRESHOLDS = gc.get_threshold()


def begin_loading() -> None:
    """At its usual pace, the garbage collector takes a quarter of the time spent on imports."""
    gc.set_threshold(50_000)


def end_loading() -> None:
    """For a command that runs long. What is loaded stays, and need never be looked at again."""
    gc.freeze()
    gc.set_threshold(*_USUAL_THRESHOLDS)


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
