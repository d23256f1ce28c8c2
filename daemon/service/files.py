"""The home's TOML files, which a request knows by name and never by path."""

import json
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import tomli_w
from pydantic_core import to_json

from thermiv.daemon.service.errors import NotFound, Refused, TooMany
from thermiv.daemon.service.shapes.common import Toml
from thermiv.errors import InputError, suggest
from thermiv.settings import Document
from thermiv.system import sync_file, sync_folder

MAX_FILES = 1000

_NAME = re.compile(r"\w[\w .+()-]{0,59}")
# Windows takes these for devices, whatever follows the dot.
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)


def is_name(name: str) -> bool:
    return bool(_NAME.fullmatch(name)) and not _DEVICE.fullmatch(name)


def write_durably(path: Path, data: bytes) -> None:
    """After a power cut the file is whole: as it was, or as it is now."""
    with TemporaryDirectory(prefix=".", dir=path.parent) as scratch:
        temporary = Path(scratch, "new")
        with temporary.open("wb") as file:
            file.write(data)
            file.flush()
            sync_file(file.fileno())
        temporary.replace(path)
    sync_folder(path.parent)


def text_of(given: Toml) -> str:
    if (given.toml is None) == (given.tables is None):
        raise Refused("Give either 'toml' or 'tables'.", "toml")
    try:
        text = given.toml if given.tables is None else tomli_w.dumps(given.tables)
        assert text is not None
        text.encode()
    except (TypeError, ValueError, RecursionError):
        raise Refused("TOML cannot hold all of 'tables'; leave out any null.", "tables") from None
    return re.sub(r"\r\n?", "\n", text.removeprefix("\ufeff"))


def tables_of(text: str) -> dict[str, Any] | None:
    """As JSON would hold them."""
    with suppress(ValueError, RuntimeError):
        tables: dict[str, Any] = json.loads(to_json(tomllib.loads(text), inf_nan_mode="null"))
        return tables
    return None


class Shelf:
    """A folder of NAME.toml, each a `kind`."""

    def __init__(self, folder: Path, kind: str) -> None:
        self.folder, self.kind = folder, kind

    def names(self) -> list[str]:
        with suppress(OSError):
            return sorted(path.stem for path in self.folder.glob("*.toml") if is_name(path.stem))
        return []

    def path(self, name: str) -> Path:
        if not is_name(name):
            raise Refused(
                f"{name[:70]!r} is no {self.kind}'s name; use up to 60 letters, digits, spaces "
                "and . _ + - ( ), starting with a letter or digit.",
                self.kind,
            )
        return self.folder / f"{name}.toml"

    def existing(self, name: str) -> Path:
        names = self.names()
        if name not in names:
            advice = suggest(name[:70], names) if names else f"put one in {self.folder}."
            raise NotFound(f"No {self.kind} is named {name[:70]!r}; {advice}", self.kind)
        return self.path(name)

    def read(self, name: str) -> Document:
        return Document.read(self.existing(name), self.kind)

    def text(self, name: str) -> str:
        """Empty for a file that cannot be read, so that a list still shows it."""
        with suppress(InputError):
            return Document.read(self.path(name), self.kind).text
        return ""

    def write(self, name: str, text: str) -> None:
        path, names = self.path(name), self.names()
        if name not in names and len(names) >= MAX_FILES:
            raise TooMany(f"There are {MAX_FILES:,} {self.kind}s already; delete some.")
        write_durably(path, text.encode())

    def delete(self, name: str) -> None:
        self.existing(name).unlink(missing_ok=True)
