"""Finds plugins, drivers, procedures and readers, ours and others' alike, by entry point."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from thermiv.errors import InputError, describe, suggest

SWEEP_PLUGINS = "thermiv.sweep_plugins"
RUN_PLUGINS = "thermiv.run_plugins"
DRIVERS = "thermiv.drivers"
PROCEDURES = "thermiv.procedures"
READERS = "thermiv.readers"

NOUNS = {
    SWEEP_PLUGINS: "sweep plugin",
    RUN_PLUGINS: "run plugin",
    DRIVERS: "driver",
    PROCEDURES: "procedure",
    READERS: "reader",
}


@cache
def installed(group: str) -> dict[str, EntryPoint]:
    """The entry points of a group by name, with none of them imported."""
    # Ours come last and so win: installing a package must not change what `diode` means.
    found = sorted(entry_points(group=group), key=lambda entry: package_of(entry) == "thermiv")
    return dict(sorted({entry.name: entry for entry in found}.items()))


def find(group: str, name: str) -> EntryPoint:
    entries = installed(group)
    if name not in entries:
        raise InputError(f"No {NOUNS[group]} is named '{name}'; {suggest(name, entries)}")
    return entries[name]


def load(group: str, name: str) -> Any:
    entry = find(group, name)
    try:
        return entry.load()
    except Exception as error:
        raise InputError(
            f"The {NOUNS[group]} '{name}' cannot be loaded ({describe(error)}); "
            f"repair or reinstall the package {package_of(entry)}."
        ) from error


def package_of(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.module


@cache
def version_of(group: str, name: str) -> str:
    """The providing package and its version, as "thermiv 0.1.0"."""
    entry = find(group, name)
    return f"{package_of(entry)} {entry.dist.version if entry.dist else ''}".strip()
