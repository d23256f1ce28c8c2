"""The command that follows a device over its runs."""

from pathlib import Path
from typing import Annotated

import typer

from thermiv.daemon.cli.common import Json, print_json, say
from thermiv.errors import InputError, suggest

app = typer.Typer()

_MAX_LISTED = 20


@app.command()
def history(
    device: Annotated[str, typer.Argument(metavar="DEVICE", help="As its campaigns name it.")],
    folder: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FOLDER]",
            help="A folder of runs. [default: this one, or else the daemon's home]",
            show_default=False,
        ),
    ] = None,
    home: Annotated[Path | None, typer.Option(metavar="DIR", help="A daemon's home.")] = None,
    as_json: Json = False,
) -> None:
    """Show each parameter of a device over its runs, with its limits."""
    from thermiv.daemon.qualification.baselines import headers_in
    from thermiv.daemon.qualification.history import device_history
    from thermiv.daemon.service.home import Home

    named = [place for place in (folder, home) if place]
    for place in named:
        if not place.is_dir():
            raise InputError(f"{place} is not a folder; name a folder of runs, or a daemon's home.")
    places, devices = named or [Path.cwd(), Home().folder], set()
    paths: dict[Path, Path] = {}
    for place in places:
        headers = headers_in([*place.glob("*.h5"), *_runs_under(Home(place).runs)])
        devices |= {header.device for header in headers if header.device}
        paths |= {h.path.resolve(): h.path for h in headers if h.device == device}
        if paths and not named:
            break
    if not paths:
        advice = suggest(device, devices) if devices else "name a folder of runs, or give --home."
        if len(devices) > _MAX_LISTED and not advice.endswith("?"):
            advice = "check the 'device' of its campaign."
        raise InputError(f"No run of '{device}' is in {' or '.join(map(str, places))}; {advice}")
    found = device_history(device, paths.values())
    for problem in found["unreadable"]:
        say(f"Warning: {problem}")
    if as_json:
        print_json(found)
    else:
        from thermiv.daemon.presentation.terminal import make_console
        from thermiv.daemon.qualification.tables import print_history

        print_history(make_console(), found)


def _runs_under(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*.h5") if path.parent.suffix != ".parts"]
