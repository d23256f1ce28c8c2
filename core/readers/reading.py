"""`read`: offers a file to each reader, and makes curves of what one of them finds."""

import os
from collections.abc import Sequence
from pathlib import Path

from thermiv import registry
from thermiv.curve import TEMPERATURE_ASSUMED, Curve
from thermiv.errors import InputError, describe, suggest
from thermiv.readers.meaning.curves import make_curves
from thermiv.readers.options import FLIPS, Options, positive_option, unit_option
from thermiv.readers.protocol import File, Table
from thermiv.readers.units import Quantity

# It takes any text with numbers in it, so it is asked last.
_GENERAL_READER = "table"


def read(
    path: str | os.PathLike[str],
    *,
    temperature: float | None = None,
    voltage: str | int | None = None,
    current: str | int | None = None,
    temperature_column: str | int | None = None,
    cells: int | None = None,
    voltage_unit: str | None = None,
    current_unit: str | None = None,
    temperature_unit: str | None = None,
    area_m2: float | None = None,
    resistor_ohm: float | None = None,
    flip: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    reader: str | None = None,
) -> list[Curve]:
    """The curves in a file of any known format, forward-positive and in SI units.

    Each curve's `notes` say what was assumed. No option is needed where the file says enough.

    Args:
        temperature: in kelvin; it overrides the file's.
        voltage, current: a column's name or its number from 1, or several with commas between.
        temperature_column: likewise, the one column that holds the device's temperature.
        cells: how many junctions are in series.
        voltage_unit, current_unit: such as "mV", "uA" or "mA/cm2"; they override the file's.
        temperature_unit: "C" or "K", for temperatures that the file gives with no unit.
        area_m2: turns a current density into a current; it overrides the file's.
        resistor_ohm: the sense resistor, for a file with two voltages and no current.
        flip: "none", "voltage", "current" or "both", instead of going by the curve's shape.
        sheet: the one sheet of a workbook to read, by name or by number from 1.
        decimal: the decimal mark, "." or ",".
        encoding: of a text file, such as "cp1250".
        reader: the name of the one reader to ask.

    Raises:
        InputError: the file cannot be read, or is ambiguous. The message names the option that
            settles it.
    """
    if flip is not None and flip not in FLIPS:
        raise InputError(f"--flip cannot be '{flip}'; {suggest(flip, FLIPS)}")
    if decimal not in (None, ".", ","):
        raise InputError(f"'{decimal}' is no decimal mark; give --decimal '.' or ','.")
    if reader is not None:
        registry.find(registry.READERS, reader)
    options = Options(
        temperature=positive_option("temperature", temperature, "kelvin"),
        voltage=None if voltage is None else str(voltage),
        current=None if current is None else str(current),
        temperature_column=None if temperature_column is None else str(temperature_column),
        cells=None if cells is None else Curve([], [], cells=cells).cells,
        voltage_unit=unit_option("--voltage-unit", voltage_unit, "V or mV", Quantity.VOLTAGE),
        current_unit=unit_option(
            "--current-unit",
            current_unit,
            "A, mA, uA or mA/cm2",
            Quantity.CURRENT,
            Quantity.DENSITY,
        ),
        temperature_unit=unit_option(
            "--temperature-unit", temperature_unit, "C or K", Quantity.TEMPERATURE
        ),
        area_m2=positive_option("area", area_m2, "m²"),
        resistor_ohm=positive_option("resistor", resistor_ohm, "ohms"),
        signs=None if flip is None else FLIPS[flip],
    )
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"it is a folder; name the files in it, such as {path / '*.csv'}.")
        file = File(
            path, encoding=encoding, decimal=decimal, sheet=None if sheet is None else str(sheet)
        )
        return _curves(file, reader, options)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check its name and folder.") from None
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be read ({error.strerror or error}); check its permissions, and "
            "close any program that has it open."
        ) from None
    except InputError as error:
        # Messages that begin a sentence, as those about runs do, already name the file.
        message = str(error)
        whole = message.startswith(str(path)) or (message[:1].isupper() and path.name in message)
        raise InputError(message if whole else f"{path}: {message}") from None


def _curves(file: File, reader: str | None, options: Options) -> list[Curve]:
    if not file.head:
        raise InputError("the file is empty; save or copy it again.")
    found, notes = _ask_readers(file, reader)
    if not found:
        raise InputError("it holds no sweep; check that the measurement stored its readings.")
    curves = [_overridden(item, file, options) for item in found if isinstance(item, Curve)]
    if tables := [item for item in found if isinstance(item, Table)]:
        curves += make_curves(tables, file.path, options)
    return [curve.replace(notes=[*curve.notes, *notes]) for curve in curves] if notes else curves


def _ask_readers(file: File, only: str | None) -> tuple[Sequence[Table | Curve], list[str]]:
    entries = registry.installed(registry.READERS)
    ours = {name for name, entry in entries.items() if entry.module.startswith("thermiv.")}
    # Others' readers come first: theirs know a format that ours might take for a plain table.
    order = [only] if only else sorted(entries, key=lambda n: (n == _GENERAL_READER, n in ours))
    failures: list[str] = []
    for name in order:
        if name in ours:
            found = registry.load(registry.READERS, name)(file)
        else:
            found = _ask_stranger(name, file, failures)
        if found is not None:
            return found, failures
    also = "".join(f" ({failure})" for failure in failures)
    if only:
        raise InputError(f"the reader '{only}' does not take it{also}; leave out --reader.")
    raise InputError(
        f"it holds no table with three rows of numbers or more{also}; save the readings as CSV, "
        "with a column each for voltage and current."
    )


def _ask_stranger(name: str, file: File, failures: list[str]) -> list[Table | Curve] | None:
    """A broken reader from another package must not keep every file from being read."""
    reader = None
    try:
        reader = registry.find(registry.READERS, name).load()
        found = reader(file)
        if found is not None:
            found = list(found)
            if not all(isinstance(item, Table | Curve) for item in found):
                raise TypeError("it must return None, or a list of Table or Curve")
    except Exception as error:
        if reader and isinstance(error, InputError):
            raise
        failures.append(f"the reader '{name}' failed with {describe(error)}")
        return None
    return None if found is None else list(found)


def _overridden(curve: Curve, file: File, options: Options) -> Curve:
    """Stored results no longer hold once the temperature or the number of cells is changed."""
    if options.temperature is not None:
        curve = curve.replace(
            temperature=options.temperature,
            temperature_sigma=float("nan"),
            flags=[flag for flag in curve.flags if flag != TEMPERATURE_ASSUMED],
            results={},
        )
    if options.cells is not None:
        curve = curve.replace(cells=options.cells, results={})
    return curve if curve.label else curve.replace(label=file.path.name)
