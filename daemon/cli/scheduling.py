"""Commands about schedules."""

from typing import Annotated

import typer

from thermiv.daemon.cli.common import Json, print_json

app = typer.Typer()
schedule = typer.Typer(no_args_is_help=True, help="Work with schedules.")
app.add_typer(schedule, name="schedule")


@schedule.command("next")
def next_fires(
    cron: Annotated[
        str, typer.Argument(metavar="CRON", help='In quotes, such as "0 22 * * 1-5" or @daily.')
    ],
    timezone: Annotated[
        str | None,
        typer.Option(metavar="ZONE", help="Such as Europe/Berlin. [default: this computer's]"),
    ] = None,
    after: Annotated[
        str | None,
        typer.Option(metavar="ISO", help="Without an offset, a time in the zone. [default: now]"),
    ] = None,
    count: Annotated[int, typer.Option(metavar="N", min=1, max=1_000_000, help="How many.")] = 5,
    as_json: Json = False,
) -> None:
    """Show when a cron expression will fire, an ISO time a line."""
    from datetime import UTC, datetime
    from itertools import islice

    from thermiv.daemon.schedules.cron import Cron
    from thermiv.daemon.schedules.settings import in_utc, parse_time
    from thermiv.daemon.schedules.zones import zone_named

    zone = zone_named(timezone)
    start = datetime.now(UTC) if after is None else in_utc(parse_time(after), zone)
    fires = islice(Cron(cron).fires(start, zone), count)
    times = [fire.astimezone(zone).isoformat() for fire in fires]
    if as_json:
        print_json(times)
    else:
        print("\n".join(times))
