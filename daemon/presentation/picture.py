"""Leaves a PNG beside a run."""

import hashlib
import itertools
import warnings
from pathlib import Path

from thermiv.runfile import Run


def save_picture(run: Run) -> Path:
    """night.png, or night-2.png if that is taken. Only this run's own picture is replaced."""
    from thermiv.daemon.presentation.figures import overview, to_png

    setup = run.setup
    mark = f"thermiv run {hashlib.sha256(repr(setup).encode()).hexdigest()[:16]}"
    with warnings.catch_warnings():
        # A device's name may have letters that the font lacks.
        warnings.simplefilter("ignore")
        title = f"{setup.name} on {setup.device}" if setup.device else setup.name
        picture = to_png(overview(title, run.curves, run.results), mark)
    paths = (
        run.path.with_name(f"{run.path.stem}{'' if n == 1 else f'-{n}'}.png")
        for n in itertools.count(1)
    )
    path = next(p for p in paths if not p.exists() or _is_marked(p, mark))
    path.write_bytes(picture)
    return path


def _is_marked(path: Path, mark: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return mark.encode() in file.read(1000)
