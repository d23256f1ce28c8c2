"""The options that say how to read others' files, for every command that reads them."""

import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from thermiv.daemon.cli.common import say
from thermiv.errors import InputError

if TYPE_CHECKING:
    from thermiv.curve import Curve


def text_option(metavar: str, explanation: str) -> Any:
    return typer.Option(metavar=metavar, help=explanation)


@dataclass(frozen=True)
class Reading:
    """The options as they were typed."""

    temperature: Annotated[
        list[str] | None, text_option("27C", "In C or K; once for all files, or once for each.")
    ] = None
    voltage: Annotated[str | None, text_option("COL", "The voltage column's name or number.")] = (
        None
    )
    current: Annotated[str | None, text_option("COL", "The current column's name or number.")] = (
        None
    )
    temperature_column: Annotated[
        str | None, text_option("COL", "The temperature column's name or number.")
    ] = None
    cells: Annotated[int | None, text_option("N", "Cells in series.")] = None
    voltage_unit: Annotated[str | None, text_option("mV", "The voltage's unit.")] = None
    current_unit: Annotated[str | None, text_option("mA", "The current's unit, or mA/cm2.")] = None
    temperature_unit: Annotated[str | None, text_option("C|K", "Where the file gives none.")] = None
    area: Annotated[str | None, text_option("0.5cm2", "The device's area.")] = None
    resistor: Annotated[str | None, text_option("1k", "The sense resistor, for two voltages.")] = (
        None
    )
    flip: Annotated[str | None, text_option("WHICH", "none, voltage, current or both.")] = None
    sheet: Annotated[str | None, text_option("NAME", "One sheet, by name or number.")] = None
    decimal: Annotated[str | None, text_option("MARK", "The decimal mark: . or ,")] = None
    encoding: Annotated[str | None, text_option("NAME", "Of a text file, such as cp1250.")] = None
    reader: Annotated[str | None, text_option("NAME", "The one reader to ask.")] = None

    def read(self, files: Sequence[Path]) -> tuple[list["Curve"], list[str]]:
        """The curves, and a sentence for each file that could not be read. One must be readable."""
        from thermiv import readers
        from thermiv.daemon.analysis.files import read_files

        options = asdict(self)
        typed, area, resistor = (options.pop(name) for name in ("temperature", "area", "resistor"))
        # A comma after a unit parts two temperatures; any other is a decimal mark.
        texts = [
            part for text in typed or () for part in re.split(r"(?<=[CKFckf])\s*[,;]\s*", text)
        ]
        curves, errors = read_files(
            files,
            [readers.parse_temperature(text) for text in texts],
            area_m2=None if area is None else readers.parse_area(area),
            resistor_ohm=None if resistor is None else readers.parse_resistance(resistor),
            **options,
        )
        if not curves:
            for earlier in errors[:-1]:
                say(earlier)
            raise InputError(errors[-1])
        return curves, errors


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer each field of `Reading` in place of the keyword-only parameter `reading`."""
    fields = inspect.signature(Reading).parameters

    @wraps(command)
    def gathered(**given: Any) -> None:
        reading = Reading(**{name: given.pop(name) for name in fields})
        command(reading=reading, **given)

    parameters = [
        each.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for own in inspect.signature(command).parameters.values()
        for each in (fields.values() if own.name == "reading" else [own])
    ]
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {each.name: each.annotation for each in parameters}
    return gathered
