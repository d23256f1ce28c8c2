"""What --baseline and --junit do for `thermiv run` and `thermiv resume`."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryFile

from thermiv.daemon.qualification.baselines import find_baseline, open_baseline
from thermiv.daemon.qualification.junit import to_junit
from thermiv.errors import InputError
from thermiv.procedures.settings import Campaign
from thermiv.runfile import Run

Say = Callable[[str], None]


def choose_baseline(campaign: Campaign, given: Path | None, out: Path, say: Say) -> Path | None:
    if not any(limit.bounds_drift for limit in campaign.limit):
        if given:
            say("Warning: --baseline is not used, since no limit has a max_drift.")
        return None
    if given:
        return open_baseline(given).path
    found = find_baseline(campaign.device, out)
    if found:
        say(f"Drift is measured from {found}.")
    else:
        say(
            f"This is the first run of {campaign.device} in {out.absolute().parent}, "
            "so it becomes the baseline for drift."
        )
    return found


def check_junit(path: Path | None, run_path: Path) -> None:
    """Before the run. A folder that is missing is made afterwards, as CI jobs expect."""
    from thermiv.daemon.export.saving import check_output

    if path is None:
        return
    if path.resolve() == run_path.resolve():
        raise InputError(f"{path} is the run itself; give --junit another name.")
    try:
        nearest = next(folder for folder in path.absolute().parents if folder.exists())
        if nearest.is_dir() and (path.is_file() or not path.exists()):
            TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}); choose another.") from None
    if nearest == path.absolute().parent or not nearest.is_dir():
        check_output(path, [])


def save_junit(run: Run, path: Path | None, say: Say) -> None:
    """Never raises: the run is safe on disk, and the exit status must still tell its verdict."""
    from thermiv.daemon.export.saving import save

    if path is None:
        return
    try:
        path.absolute().parent.mkdir(parents=True, exist_ok=True)
        save(path, to_junit(run))
    except InputError as error:
        say(str(error))
    except OSError as error:
        say(f"{path} cannot be written ({error.strerror}); choose another name.")
