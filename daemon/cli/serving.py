"""The command that is the daemon."""

from pathlib import Path
from typing import Annotated

import typer

from thermiv.daemon.cli.common import end_loading

app = typer.Typer()


@app.command()
def serve(
    home: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="[default: $THERMIV_HOME, or your data folder]"),
    ] = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", help="0 takes any free one. [default: 8417]")
    ] = None,
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Where to listen. [default: 127.0.0.1]")
    ] = None,
    tls_cert: Annotated[Path | None, typer.Option(metavar="PEM", help="Speak HTTPS.")] = None,
    tls_key: Annotated[Path | None, typer.Option(metavar="PEM", help="Its private key.")] = None,
    link: Annotated[
        bool, typer.Option(help="Print the link that signs in, which holds the token.")
    ] = True,
) -> None:
    """Run the daemon: queues, schedules, alerts, the API and the page."""
    from thermiv.daemon.api import server
    from thermiv.daemon.service.home import Home

    end_loading()
    place = Home(home)

    def announce(url: str, token: str) -> None:
        print(f"thermiv serves {place.folder} at {url}", flush=True)
        if link:
            print(f"Sign in: {url}/#token={token}", flush=True)

    files = {"tls_cert": tls_cert, "tls_key": tls_key}
    options = {"port": port, "host": host} | {k: v and str(v.absolute()) for k, v in files.items()}
    server.serve(place, {k: v for k, v in options.items() if v is not None}, announce)
