"""The live view of a run on a terminal."""

import math
from collections.abc import Mapping
from types import TracebackType
from typing import Self

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from thermiv.constants import celsius
from thermiv.daemon.presentation.numbers import format_duration, format_value
from thermiv.daemon.presentation.terminal import plain
from thermiv.daemon.runner.status import Status
from thermiv.result import Result
from thermiv.runfile.run import Event

_VALUES_SHOWN = 4


class ProgressView:
    """Off a terminal it prints warnings and alarms alone."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._status: Status | None = None
        self._live = Live(
            console=console, get_renderable=self._render, transient=True, redirect_stdout=False
        )

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        try:
            self._live.stop()
        except OSError:
            # The terminal was closed, which is one way for a run to end.
            self._console.quiet = True

    def update(self, status: Status) -> None:
        self._status = status

    def announce(self, event: Event) -> None:
        if event.level == "warning":
            self._console.print(plain(f"Warning: {event.text}"), style="yellow", soft_wrap=True)
        elif event.level == "error":
            self._console.print(plain(event.text), style="bold red", soft_wrap=True)

    def _render(self) -> Group:
        status = self._status
        if status is None:
            return Group(Text("Connecting..."))
        where = ""
        if (sample := status.sample) and math.isfinite(sample.temperature_K):
            where = f"{celsius(sample.temperature_K):.2f} °C"
            if math.isfinite(sample.setpoint_K):
                where += f" → {celsius(sample.setpoint_K):g}"
        line = Table.grid(padding=(0, 2))
        line.add_row(
            ProgressBar(total=status.planned, completed=status.taken, width=20),
            Text(f"{status.taken}/{status.planned}"),
            Text(where),
            Text(status.activity),
            Text(f"{format_duration(status.time_left_s)} left"),
        )
        return Group(line, *_summaries(status.fits), *_summaries(status.results))


def _summaries(results: Mapping[str, Result]) -> list[Text]:
    lines = []
    for method, result in results.items():
        keys = list(result)[:_VALUES_SHOWN]
        values = "  ".join(f"{key} {format_value(result[key], compact=True)}" for key in keys)
        label = method if result.status == "ok" else f"{method} ({result.status})"
        lines.append(Text(plain(f"{label}: {values}"), no_wrap=True, overflow="ellipsis"))
    return lines
