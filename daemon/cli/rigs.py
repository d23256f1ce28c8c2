"""Commands that act on a rig outside any run."""

from pathlib import Path
from typing import Annotated

import typer

from thermiv.daemon.cli.common import ENDED_EARLY, Json, RigPath, print_json, say

app = typer.Typer()


@app.command()
def off(path: RigPath, as_json: Json = False) -> None:
    """Switch a rig's outputs off, ending any run that holds it."""
    from thermiv.daemon.rigs.emergency import read_rig, switch_off
    from thermiv.drivers.safety import alarm

    unconfirmed = switch_off(read_rig(path), say)
    if as_json:
        print_json({"off": not unconfirmed, "unconfirmed": unconfirmed})
    if unconfirmed:
        say(alarm(unconfirmed))
        raise typer.Exit(ENDED_EARLY)
    if not as_json:
        print("All outputs are confirmed off.")


@app.command()
def autotune(
    path: RigPath,
    out: Annotated[
        Path | None,
        typer.Option(metavar="RIG", help="Write a tuned copy here, and leave RIG as it is."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Find a Peltier stage's settings, and write them to the rig file."""
    import tomli_w

    from thermiv.daemon.rigs import tuning
    from thermiv.daemon.rigs.rigfile import RigFile
    from thermiv.errors import InputError, RunEnded, SafetyTrip
    from thermiv.settings import Document

    if out and out.exists():
        raise InputError(f"{out} already exists and is never overwritten; choose another --out.")
    try:
        found = tuning.autotune(RigFile.read(path), say)
    except (RunEnded, SafetyTrip) as error:
        say(str(error))
        raise typer.Exit(ENDED_EARLY) from None
    if as_json:
        print_json({"stage": found.tables, "misfit_K": found.misfit_K})
    else:
        print(tomli_w.dumps({"stage": found.tables}))
    # Read again, since it may have been edited in the minutes that tuning took.
    text = tuning.with_settings(Document.read(path, "rig"), found.tables)
    tuning.save(text, out or path, replace=out is None)
    say(f"The model fits to {found.misfit_K:.2f} K, and the settings are now in {out or path}.")


@app.command()
def sim(
    bench: Annotated[Path, typer.Argument(metavar="BENCH", help="A bench file.")],
    write_rig: Annotated[
        Path, typer.Option(metavar="RIG", help="The rig file to write once the bench is ready.")
    ],
) -> None:
    """Serve a bench until stopped.

    It runs in real time unless it sets a speed.
    """
    from thermiv.daemon.rigs.serving import serve_bench

    serve_bench(bench, write_rig, say)
