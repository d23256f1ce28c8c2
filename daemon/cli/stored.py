"""Commands that work on stored runs: `extract` and `export`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from thermiv.daemon.cli.common import BAD_INPUT, FAILED_LIMITS, Json, RunPath, print_json, say
from thermiv.daemon.cli.fitting import Methods, Name, PluginOptions, expand, text_option
from thermiv.errors import InputError, suggest

app = typer.Typer()

_SPICE_SUFFIXES = (
    ".lib",
    ".cir",
    ".mod",
    ".model",
    ".sp",
    ".spi",
    ".spice",
    ".inc",
    ".sub",
    ".ckt",
)


@app.command()
def extract(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Runs, or their folders.")],
    methods: Methods = None,
    options: PluginOptions = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes. [default: one per core]")
    ] = None,
    as_json: Json = False,
) -> None:
    """Compute the results of runs again.

    Their readings and their earlier results are kept.
    """
    from thermiv.daemon.analysis.again import extract_runs
    from thermiv.daemon.analysis.options import parse_options
    from thermiv.daemon.presentation.terminal import make_console, print_run, summarise_run
    from thermiv.runfile import open_run

    paths = _runs_in(runs)
    # The shape follows what was typed, so that a script need not know how full a folder is.
    single = len(runs) == 1 and paths == runs
    methods = methods or []
    listed, failed, out_of_limits = [], False, False
    for found in extract_runs(paths, methods, parse_options(options or (), methods), jobs):
        if "error" in found and single:
            raise InputError(found["error"])
        if problem := found.get("error") or _no_result(found, methods):
            say(problem)
            failed = True
        out_of_limits |= found.get("verdict") == "fail" and found["state"] == "complete"
        if as_json:
            listed.append(found)
        elif single:
            print_run(make_console(), open_run(paths[0]))
        elif "error" not in found:
            print(summarise_run(found), flush=True)
    if as_json:
        print_json(listed[0] if single else listed)
    if failed:
        raise typer.Exit(BAD_INPUT)
    if out_of_limits:
        raise typer.Exit(FAILED_LIMITS)


@app.command()
def export(
    path: RunPath,
    out: Annotated[Path | None, text_option("FILE", "The file to write. [default: stdout]")] = None,
    kind: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="csv|results|spice",
            help="The readings as CSV, the results as CSV, or a SPICE card. "
            "[default: by the file's extension, or csv]",
        ),
    ] = None,
    name: Name = None,
) -> None:
    """Write a run's readings or results as CSV, or its SPICE card."""
    from thermiv.daemon.export import FORMATS, spice_card
    from thermiv.daemon.export.saving import check_output, save
    from thermiv.daemon.export.spice import run_result
    from thermiv.runfile import open_run

    if out is not None:
        check_output(out, [path])
    kind = (kind or _format_of(out)).lower()
    if kind not in FORMATS:
        raise InputError(f"--format cannot be '{kind}'; {suggest(kind, FORMATS)}")
    run = open_run(path)
    if kind == "spice":
        result = run_result(run)
        text = spice_card(result, name or run.setup.device, source=path.name)
        if result.status != "ok":
            say(f"Warning: the card is doubtful. {' '.join(result.messages[:1])}")
    else:
        text = FORMATS[kind](run)
    if out is None:
        print(text, end="", flush=True)
    else:
        # Excel takes a file without a byte-order mark for the local code page.
        save(out, text.encode("ascii" if text.isascii() else "utf-8-sig"))
        say(f"Saved {out}")


def _runs_in(given: list[Path]) -> list[Path]:
    """Each run once. A folder stands for the runs directly inside it."""
    paths: dict[Path, Path] = {}
    for path in expand(given):
        # `night*` also matches the folder of an unfinished run's parts, which are no runs.
        if path.name.endswith(".parts") and path.is_dir():
            continue
        for run in sorted(path.glob("*.h5")) if path.is_dir() else [path]:
            paths.setdefault(run.resolve(), run)
    if not paths:
        raise InputError(f"{given[0]} holds no run; name run files, or a folder of them.")
    return list(paths.values())


def _no_result(run: dict[str, Any], methods: Sequence[str]) -> str | None:
    groups = [*(curve["results"] for curve in run["curves"]), run["results"]]
    asked = [group[m] for group in groups for m in group if m in methods or not methods]
    if any(result["status"] != "failed" for result in asked):
        return None
    why = asked[0]["messages"][:1] if asked else ["It may have too few temperatures."]
    return f"{run['run']}: No method got a result. {' '.join(why)}"


def _format_of(out: Path | None) -> str:
    if out is None or out.suffix.lower() == ".csv":
        return "csv"
    if out.suffix.lower() in _SPICE_SUFFIXES:
        return "spice"
    raise InputError(f"The name {out} tells no format; end it in .csv or .lib, or give --format.")
