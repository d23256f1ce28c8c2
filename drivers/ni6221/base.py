"""What the board's three roles have in common."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator

from thermiv.drivers.ni6221.board import Board
from thermiv.drivers.roles import Context, Driver
from thermiv.settings import Section


def _named(pattern: str, choices: str) -> AfterValidator:
    def check(name: str) -> str:
        if not re.fullmatch(pattern, name):
            raise ValueError(f"cannot be {name!r}; give {choices}.")
        return name

    return AfterValidator(check)


DeviceName = Annotated[str, _named(r"\w[\w-]*", 'the name that NI MAX shows, such as "Dev1"')]
AnalogInput = Annotated[str, _named("ai[0-7]", 'a differential input, "ai0" to "ai7"')]
DigitalLine = Annotated[str, _named("port[0-2]/line[0-7]", 'a line such as "port0/line0"')]
AnalogOutput = Literal["ao0", "ao1"]


class BoardSettings(Section):
    device: DeviceName = "Dev1"


class BoardDriver(Driver):
    """The drivers of a rig that name the same device share one `Board`."""

    def __init__(self, settings: Any, context: Context) -> None:
        super().__init__(settings, context)
        self.board: Board = context.shared.setdefault(
            self.address, Board(settings.device, self.clock)
        )

    @property
    def address(self) -> str:
        # NI-DAQmx ignores case in names.
        return f"daqmx:{self.settings.device.lower()}"

    def connect(self) -> None:
        self.identity = ""
        self.identity = self.board.identify()

    def assign(self, *keys: str) -> None:
        for key in keys:
            if (channel := getattr(self.settings, key)) is not None:
                self.board.assign(key, channel)
