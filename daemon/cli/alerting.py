"""Commands about alerts."""

from pathlib import Path
from typing import Annotated

import typer

from thermiv.daemon.cli.common import BAD_INPUT, Json, print_json, say
from thermiv.errors import InputError

app = typer.Typer()
alerts = typer.Typer(no_args_is_help=True, help="Work with the daemon's alerts.")
app.add_typer(alerts, name="alerts")


@alerts.command("test")
def send_test(
    home: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The daemon's home. [default: as for serve]")
    ] = None,
    as_json: Json = False,
) -> None:
    """Send a test to each URL under [alerts] in daemon.toml. The daemon need not be running."""
    import time

    from thermiv.daemon.alerts import Alert, read_alert_settings
    from thermiv.daemon.alerts.alerter import letter
    from thermiv.daemon.alerts.courier import PROBLEMS, Courier
    from thermiv.daemon.alerts.heartbeat import beat
    from thermiv.daemon.service.home import Home

    path = Home(home).settings_file
    settings = read_alert_settings(path)
    if not (settings.urls or settings.heartbeat_url):
        raise InputError(f'{path} names no alert URL; add [alerts], and under it urls = ["..."].')
    test = letter(Alert("done", "A test from thermiv", "Alerts reach you here."), time.time())
    problems = {
        f"Alert URL {number}": PROBLEMS.get(Courier(url.get_secret_value()).deliver([test])[0])
        for number, url in enumerate(settings.urls, 1)
    }
    if settings.heartbeat_url:
        problems["The heartbeat URL"] = beat(settings.heartbeat_url.get_secret_value())
    for name, problem in problems.items():
        if problem:
            say(f"{name} {problem}.")
        elif not as_json:
            print(f"{name} took the test.")
    if as_json:
        print_json([{"to": name, "sent": not p, "problem": p} for name, p in problems.items()])
    if any(problems.values()):
        raise typer.Exit(BAD_INPUT)
