"""Commands that start, steer and show runs."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from thermiv.daemon.cli.common import (
    ENDED_EARLY,
    FAILED_LIMITS,
    Json,
    RunPath,
    end_loading,
    print_json,
    say,
)
from thermiv.errors import InputError

if TYPE_CHECKING:
    from thermiv.daemon.runner.job import Job
    from thermiv.runfile import Run

app = typer.Typer()

Out = Annotated[
    Path | None,
    typer.Option(metavar="RUN", help="The run file to write. [default: a dated name, here]"),
]
Plot = Annotated[bool, typer.Option(help="Leave a PNG beside the run.")]
Transcript = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Record the instruments' traffic, for a bug report."),
]
Junit = Annotated[
    Path | None, typer.Option(metavar="XML", help="Write the limits' verdicts as JUnit XML.")
]
Baseline = Annotated[
    Path | None,
    typer.Option(
        metavar="RUN",
        help="The run that drift is measured from. "
        "[default: the device's earliest complete run beside this one]",
    ),
]


@app.command()
def demo(
    out: Out = None, plot: Plot = True, transcript: Transcript = None, as_json: Json = False
) -> None:
    """Measure silicon's band gap on the simulated bench."""
    from thermiv.config import example
    from thermiv.daemon.runner.job import Job

    job = Job.read(example("campaigns/band-gap.toml"), example("benches/bench.toml"))
    say("A simulated 1N4148, whose true band gap is 1.117 eV, from 10 to 100 °C.")
    _carry_out(job, out or Path(f"demo-{job.default_run_name()}"), plot, as_json, transcript)


@app.command()
def run(
    campaign: Annotated[Path, typer.Argument(metavar="CAMPAIGN", help="A campaign file.")],
    rig: Annotated[Path, typer.Option("--rig", metavar="RIG", help="A rig or bench file.")],
    out: Out = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only check the files and estimate the duration.")
    ] = False,
    junit: Junit = None,
    baseline: Baseline = None,
    plot: Plot = True,
    transcript: Transcript = None,
    as_json: Json = False,
) -> None:
    """Run one campaign in the foreground."""
    from thermiv.daemon.analysis.live import check_plugins
    from thermiv.daemon.presentation.numbers import count, format_duration
    from thermiv.daemon.qualification.foreground import check_junit, choose_baseline
    from thermiv.daemon.runner.job import Job

    job = Job.read(campaign, rig)
    path = out or Path(job.default_run_name())
    check_junit(junit, path)
    baseline = choose_baseline(job.campaign, baseline, path, say)
    if not dry_run:
        _carry_out(job, path, plot, as_json, transcript, junit=junit, baseline=baseline)
        return
    check_plugins(job.campaign)
    duration_s = sum(job.step_durations_s)
    for warning in job.warnings:
        say(f"Warning: {warning}")
    if as_json:
        planned = {"planned_sweeps": job.planned_sweeps, "duration_s": duration_s}
        print_json({**planned, "warnings": job.warnings})
    else:
        sweeps = count(job.planned_sweeps, "sweep")
        print(f"The campaign fits the rig: {sweeps} in about {format_duration(duration_s)}.")


@app.command()
def resume(
    path: RunPath,
    rig: Annotated[
        Path | None, typer.Option("--rig", metavar="RIG", help="Another rig file than the run's.")
    ] = None,
    junit: Junit = None,
    baseline: Baseline = None,
    plot: Plot = True,
    transcript: Transcript = None,
    as_json: Json = False,
) -> None:
    """Go on from a run's first missing sweep, or end its pause."""
    from thermiv.daemon.qualification.foreground import check_junit, save_junit
    from thermiv.daemon.runner import remote
    from thermiv.runfile import open_run

    earlier = open_run(path)
    check_junit(junit, path)
    # A run that is running may have been asked to pause, and not have got that far.
    if earlier.state in ("running", "paused") and not remote.reaches_runner(path, "resume"):
        earlier = open_run(path)
    if earlier.state == "running":
        raise InputError(f"{path} is already running; `thermiv show` tells how it stands.")
    if earlier.state == "paused":
        say("The run goes on, in the process that started it.")
        if junit:
            say(f"{junit} is not written; give this command again once the run is complete.")
        _report(open_run(path), as_json)
    elif earlier.state == "complete" and len(earlier.sweeps) >= earlier.setup.planned_sweeps:
        say("The run is already complete.")
        save_junit(earlier, junit, say)
        _report(earlier, as_json)
        _exit_by_verdict(earlier)
    else:
        from thermiv.daemon.runner.resuming import job_of

        job = job_of(earlier, rig)
        del earlier
        _carry_out(
            job, path, plot, as_json, transcript, resume=True, junit=junit, baseline=baseline
        )


@app.command()
def pause(path: RunPath) -> None:
    """Pause a live run: source off, temperature held."""
    from thermiv.daemon.runner import remote

    remote.send(path, "pause")
    say(f"The run is pausing; `thermiv resume {path}` ends the pause.")


@app.command()
def abort(path: RunPath) -> None:
    """End a live run, with all outputs off and its sweeps kept."""
    from thermiv.daemon.runner import remote

    remote.send(path, "abort")
    say("The run is ending.")


@app.command()
def show(path: RunPath, as_json: Json = False) -> None:
    """Show the state and results of a run, live or interrupted too."""
    from thermiv.runfile import open_run

    found = open_run(path)
    _report(found, as_json)
    if not as_json:
        from thermiv.daemon.presentation.terminal import plain

        for remark in [*found.to_json()["warnings"][:10], *filter(None, [found.reason])]:
            print(plain(remark))


def _carry_out(
    job: "Job",
    path: Path,
    plot: bool,
    as_json: bool,
    transcript: Path | None,
    *,
    resume: bool = False,
    junit: Path | None = None,
    baseline: Path | None = None,
) -> None:
    from thermiv.daemon.presentation.picture import save_picture
    from thermiv.daemon.presentation.progress import ProgressView
    from thermiv.daemon.presentation.terminal import make_console
    from thermiv.daemon.qualification.foreground import save_junit
    from thermiv.daemon.runner.runner import Runner
    from thermiv.drivers.transcript import recording

    end_loading()
    with recording(transcript, say), ProgressView(make_console(stderr=True)) as view:
        done = Runner(
            job,
            path,
            resume=resume,
            baseline=baseline,
            on_event=view.announce,
            on_status=view.update,
        ).run()
    save_junit(done, junit, say)
    # The terminal may be gone by now, and the run is safe on disk. Rich exits on a broken pipe.
    with suppress(OSError, SystemExit):
        _report(done, as_json)
    saved = f"Saved {path}"
    if plot and done.sweeps:
        try:
            saved += f" and {save_picture(done)}"
        except (OSError, ValueError) as error:
            saved += f", but no picture ({error})"
    if done.state == "complete":
        say(saved)
        _exit_by_verdict(done)
    else:
        say(f"{done.reason} {saved}; `thermiv resume {path}` goes on with it.")
        raise typer.Exit(ENDED_EARLY)


def _exit_by_verdict(done: "Run") -> None:
    if done.verdict == "fail":
        first = next(check for check in done.checks if check.verdict == "fail")
        say(f"The device failed its limits: {first.message}")
        raise typer.Exit(FAILED_LIMITS)


def _report(found: "Run", as_json: bool) -> None:
    if as_json:
        print_json(found.to_json())
    else:
        from thermiv.daemon.presentation.terminal import make_console, print_run

        print_run(make_console(), found)
