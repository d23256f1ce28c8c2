"""The `thermiv` command. Each command imports what it needs late, so that --help is instant."""

import io
import sys
from typing import Annotated

import typer

from thermiv.daemon.cli import (
    alerting,
    checking,
    fitting,
    history,
    queueing,
    reporting,
    rigs,
    running,
    scheduling,
    serving,
    setup,
    stored,
)
from thermiv.daemon.cli.common import BAD_INPUT, begin_loading, print_json, say
from thermiv.errors import ThermivError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for module in (
    running,
    fitting,
    stored,
    reporting,
    rigs,
    checking,
    serving,
    queueing,
    scheduling,
    alerting,
    history,
    setup,
):
    app.add_typer(module.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"thermiv {version('thermiv')}")
        raise typer.Exit


@app.callback()
def thermiv(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Step a diode or solar cell through temperatures, sweep it, and extract its parameters.

    Start with `thermiv demo`.
    """


def main() -> None:
    begin_loading()
    for stream in (sys.stdout, sys.stderr):
        # A legacy code page has no Ω.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="thermiv")
    except ThermivError as error:
        say(str(error))
        if "--json" in sys.argv:
            print_json({"error": str(error)})
        sys.exit(BAD_INPUT)
