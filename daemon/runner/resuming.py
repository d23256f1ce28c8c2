"""What an unfinished run needs in order to go on."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.daemon.runner.job import Job
from thermiv.drivers.rig import Rig
from thermiv.runfile import Run
from thermiv.runfile.run import Setup
from thermiv.settings import Document


def job_of(run: Run, rig: Path | None = None) -> Job:
    """The campaign as it was stored, on the rig as it is now.

    A rig may have been mended or had its limits lowered since, so its file counts for as long as
    it exists.
    """
    setup = run.setup
    if rig is not None or Path(setup.rig_path).is_file():
        rig_file = RigFile.read(rig or setup.rig_path)
    else:
        rig_file = RigFile(Document(setup.rig, Path(setup.rig_path)))
    return Job(Document(setup.campaign, Path(setup.campaign_path)), rig_file)


def announce(run: Run, rig: Rig, report: Callable[[str, str], None]) -> None:
    """Tell of the gap, and of any instrument that is not the one that the run began with."""
    report(
        "info",
        f"The run was resumed after a gap of {gap_s(run):.0f} s, with "
        f"{len(run.sweeps)} of {run.setup.planned_sweeps} sweeps taken.",
    )
    for name, identity in rig.identities().items():
        if run.setup.instruments.get(name) != identity:
            report("warning", f"From here on the {name} is {identity}.")


def moved_setup(run: Run, job: Job, report: Callable[[str, str], None]) -> Setup | None:
    """If the run goes on with another rig file, which a later resume must then use too."""
    before, now = run.setup.rig_path, job.rig_file.document
    if Path(before).resolve() == now.path.resolve():
        return None
    report("info", f"From here on the rig file is {now.path.absolute()}, and not {before}.")
    return replace(run.setup, rig_path=str(now.path.absolute()))


def gap_s(run: Run) -> float:
    """How long the run has lain still. Only the wall clock can tell, so it is never negative."""
    stopped = datetime.fromisoformat(run.outcome.updated or run.setup.started)
    return max((datetime.now().astimezone() - stopped).total_seconds(), 0.0)


def last_time_s(run: Run) -> float:
    """The latest reading of the rig's clock that the run holds."""
    times = [run.duration_s, *(event.time_s for event in run.events), *run.log["time_s"][-1:]]
    return float(max(times))
