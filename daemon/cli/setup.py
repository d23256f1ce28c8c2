"""Commands for getting started."""

from pathlib import Path
from typing import Annotated

import typer

from thermiv.daemon.cli.common import Json, print_json
from thermiv.errors import InputError

app = typer.Typer()

_STARTERS = {
    "campaign.toml": "campaigns/band-gap.toml",
    "bench.toml": "benches/bench.toml",
    "rig.toml": "rigs/keithley2400-peltier.toml",
}


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path(),
    as_json: Json = False,
) -> None:
    """Write a commented campaign, bench and rig to start from."""
    from thermiv.config import example

    written, kept = [], []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, source in _STARTERS.items():
            try:
                with (folder / name).open("xb") as file:
                    file.write(example(source).read_bytes())
                written.append(str(folder / name))
            except FileExistsError:
                kept.append(str(folder / name))
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written ({error.strerror}); name another folder."
        ) from None
    if as_json:
        print_json({"written": written, "kept": kept})
        return
    for path in written:
        print(f"Wrote {path}")
    for path in kept:
        print(f"Kept {path}, which already exists")
    print(f"Try: thermiv run {folder / 'campaign.toml'} --rig {folder / 'bench.toml'}")


@app.command()
def plugins(as_json: Json = False) -> None:
    """List the installed methods, readers, drivers and procedures."""
    from thermiv import registry

    listed = [
        {
            "name": name,
            "kind": noun,
            "group": group,
            "package": registry.version_of(group, name),
            "summary": _summary(group, name),
        }
        for group, noun in registry.NOUNS.items()
        for name in registry.installed(group)
    ]
    if as_json:
        print_json(listed)
        return
    from thermiv.daemon.presentation.terminal import make_console, print_table

    headers = ["name", "kind", "package", "summary"]
    print_table(make_console(), headers, ([item[key] for key in headers] for item in listed))


def _summary(group: str, name: str) -> str:
    """The first line of its docstring or its module's, or why it cannot be loaded."""
    import inspect
    import sys
    from contextlib import redirect_stdout

    from thermiv import registry

    try:
        with redirect_stdout(sys.stderr):
            loaded = registry.load(group, name)
    except InputError as error:
        return str(error)
    text = loaded.__doc__ or getattr(inspect.getmodule(loaded), "__doc__", None) or ""
    return text.strip().partition("\n")[0]
