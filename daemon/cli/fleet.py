"""The commands on a daemon's rigs."""

from typing import Annotated

import typer

from thermiv.daemon.cli.clients import HomeDir, Token, Url, client_for, print_rows
from thermiv.daemon.cli.common import ENDED_EARLY, Json, print_json, say

app = typer.Typer()
rig_app = typer.Typer(no_args_is_help=True, help="Steer one of the daemon's rigs.")
app.add_typer(rig_app, name="rig")

RigName = Annotated[str, typer.Argument(metavar="NAME", help="The rig's name.")]


@app.command()
def rigs(home: HomeDir = None, url: Url = None, token: Token = None, as_json: Json = False) -> None:
    """List the daemon's rigs."""
    with client_for(home, url, token) as client:
        found = client.rigs()
    if as_json:
        print_json(found)
        return
    rows = [
        [
            r["name"],
            r["state"],
            r["job"],
            r["queued"],
            (r["hold"] or {}).get("reason", r["warning"]),
        ]
        for r in found
    ]
    print_rows(["rig", "state", "job", "queued", "note"], rows, "The daemon's rigs/ is empty.")


@rig_app.command()
def off(
    name: RigName, home: HomeDir = None, url: Url = None, token: Token = None, as_json: Json = False
) -> None:
    """Abort its run, switch its outputs off, and hold its queue."""
    with client_for(home, url, token) as client:
        found = client.off(name)
    if as_json:
        print_json(found)
    for output, why in found["unconfirmed"].items():
        say(f"ALARM: the {output} MAY STILL BE ON, so switch it off by hand. {why}")
    if not found["off"]:
        raise typer.Exit(ENDED_EARLY)
    say(f"All outputs are confirmed off; `thermiv rig clear {name}` lets it take jobs again.")


@rig_app.command()
def clear(
    name: RigName, home: HomeDir = None, url: Url = None, token: Token = None, as_json: Json = False
) -> None:
    """Let a rig take jobs again after a trip, once you have found and mended its cause."""
    with client_for(home, url, token) as client:
        found = client.clear(name)
    if as_json:
        print_json(found)
    say(f"The rig {name} takes jobs again.")
