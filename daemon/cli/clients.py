"""What the commands that talk to a daemon share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from thermiv.daemon.api.client import Client

HomeDir = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The daemon's home. [default: that of `thermiv serve`]"),
]
Url = Annotated[str | None, typer.Option("--url", metavar="URL", help="Or else its address.")]
Token = Annotated[
    str | None,
    typer.Option("--token", metavar="TOKEN", help="For --url. $THERMIV_TOKEN is safer."),
]


def client_for(home: Path | None, url: str | None, token: str | None) -> "Client":
    from thermiv.daemon.api.client import Client

    return Client(url, token, home=home)


def print_rows(headers: list[str], rows: list[list[Any]], if_none: str) -> None:
    from thermiv.daemon.presentation.terminal import make_console, print_table

    if rows:
        cells = [["" if cell is None else str(cell) for cell in row] for row in rows]
        print_table(make_console(), headers, cells)
    else:
        print(if_none)
