"""What a reader is given and what it returns.

A reader is a function of one `File`, registered under the entry point `thermiv.readers`. It
returns None if the content is not in its format, and otherwise a list of `Table` or `Curve`.
thermiv makes sense of each `Table` (columns, units, polarity, temperature, the user's options)
and takes each `Curve` as it stands.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from pathlib import Path

from numpy.typing import ArrayLike

from thermiv.curve import Curve
from thermiv.errors import InputError
from thermiv.readers.text import decode

MAX_BYTES = 256 * 2**20
_HEAD_BYTES = 8192


class File:
    """A file on offer to the readers. Its content is loaded once, when first asked for.

    Attributes:
        path: where it is. Go by the content, not by the name.
        head: its first 8 KiB, which should be enough to turn it down.
        decimal: the decimal mark, "." or ",", if the user named one.
        sheet: the sheet's name or number, if the user asked for just one.
    """

    def __init__(
        self,
        path: Path,
        *,
        encoding: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> None:
        self.path = path
        self.sheet = sheet
        self.decimal = decimal
        self._encoding = encoding
        with path.open("rb") as stream:
            self.head = stream.read(_HEAD_BYTES)
            # A pipe can be read only once.
            self._piped = None if stream.seekable() else self.head + stream.read(MAX_BYTES)

    @cached_property
    def head_text(self) -> str:
        """`head` as text."""
        return decode(self.head)

    @cached_property
    def data(self) -> bytes:
        """The whole content."""
        size = len(self._piped) if self._piped else self.path.stat().st_size
        if size > MAX_BYTES:
            raise InputError(
                f"it is larger than the limit of {MAX_BYTES // 2**20} MiB; split it, or save only "
                "the columns that are needed."
            )
        return self._piped or self.path.read_bytes()

    @cached_property
    def lines(self) -> list[str]:
        """The whole content as lines of text, without their ends."""
        # DOS ends a file with Ctrl-Z, and a crash can leave it padded with zeros.
        text = decode(self.data, self._encoding).rstrip("\x1a\0").replace("\ufeff", "")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")


@dataclass(frozen=True)
class Column:
    """One column of numbers, NaN where a cell holds none.

    Attributes:
        name: as the file has it. It may carry the unit, as in "Current (mA)".
        unit: such as "mV", "mA/cm2" or "K", if the file gives it apart from the name.
        limit: the compliance, in the column's unit, if the file states it.
        title: labels the column's curve, where several stand side by side under the same names.
    """

    name: str
    values: ArrayLike
    unit: str = ""
    limit: float | None = None
    title: str = ""


@dataclass(frozen=True)
class Table:
    """Columns of equal length that hold one curve or several.

    Attributes:
        label: tells this table from others in the file.
        remarks: the text around the table, which is searched for a temperature and an area.
        temperature: in kelvin, where the format has a field for it.
        voltage, current: the names of the columns to use, where the format says which they are.
        point_flags: a `PointFlag` for each row.
        notes: what the reader assumed, in plain words.
    """

    columns: Sequence[Column]
    _: KW_ONLY
    label: str = ""
    remarks: Sequence[str] = ()
    temperature: float | None = None
    voltage: str | None = None
    current: str | None = None
    point_flags: ArrayLike | None = None
    notes: Sequence[str] = ()


Reader = Callable[[File], Sequence[Table | Curve] | None]
