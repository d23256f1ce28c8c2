"""Commands that act on a rig outside any run."""

from pathlib import Path
from typing import Annotated

import typer

from thermiv.daemon.cli.common import ENDED_EARLY, Json, RigPath, print_json, say

app = typer.Typer()


@app.command()
def off(path: RigPath, as_json: Json = False) -> None:
    """Switch a rig's outputs off, ending any run that holds it."""
    from thermiv.daemon.rigs.emergency import switch_off
    from thermiv.daemon.rigs.rigfile import RigFile
    from thermiv.drivers.safety import alarm

    unconfirmed = switch_off(RigFile.read(path), say)
    if as_json:
        print_json({"off": not unconfirmed, "unconfirmed": unconfirmed})
    if unconfirmed:
        say(alarm(unconfirmed))
        raise typer.Exit(ENDED_EARLY)
    if not as_json:
        print("All outputs are confirmed off.")


@app.command()
def sim(
    bench: Annotated[Path, typer.Argument(metavar="BENCH", help="A bench file.")],
    write_rig: Annotated[
        Path, typer.Option(metavar="RIG", help="The rig file to write once the bench is ready.")
    ],
) -> None:
    """Serve a bench until stopped, in real time unless it sets a speed."""
    from thermiv.daemon.rigs.serving import serve_bench

    serve_bench(bench, write_rig, say)
