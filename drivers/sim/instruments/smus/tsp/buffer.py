"""A reading buffer of the 2600B."""

from typing import Any, NamedTuple

from thermiv.drivers.sim.instruments.scpi_syntax import ScpiError
from thermiv.drivers.sim.instruments.smus.tsp.objects import Attribute, Node, Settings, ignored

CAPACITY = 60_000


class Entry(NamedTuple):
    readings: float
    statuses: int
    sourcevalues: float
    timestamps: float


class Column(Node):
    """One of a buffer's fields, indexed from 1."""

    def __init__(self, entries: list[Entry], field: str) -> None:
        super().__init__(n=Attribute(entries.__len__))
        self.entries, self._field = entries, field

    def get(self, key: Any) -> Any:
        if type(key) is not int:
            return super().get(key)
        if not 1 <= key <= len(self.entries):
            return None
        value = getattr(self.entries[key - 1], self._field)
        return value - self.entries[0].timestamps if self._field == "timestamps" else value


class Buffer(Column):
    """Indexed itself, it gives its readings."""

    def __init__(self, capacity: int = CAPACITY) -> None:
        super().__init__([], "readings")
        self._capacity = capacity
        self._settings = settings = Settings()
        columns = {field: Column(self.entries, field) for field in Entry._fields}

        def collected(field: str) -> Attribute:
            return Attribute(lambda: columns[field] if settings[field] else None)

        def while_empty(key: str) -> Attribute:
            def take(value: float) -> float:
                if self.entries and value != settings[key]:
                    raise ScpiError(4903, "Reading buffer must be empty to change this attribute")
                return value

            return settings.attribute(key, 0, 0, 1, take)

        self.members.update(
            readings=columns["readings"],
            statuses=columns["statuses"],
            sourcevalues=collected("sourcevalues"),
            timestamps=collected("timestamps"),
            basetimestamp=Attribute(lambda: self.entries[0].timestamps if self.entries else 0),
            capacity=capacity,
            clear=self.entries.clear,
            clearcache=ignored,
            appendmode=settings.choice("append", 0),
            cachemode=settings.choice("cache", 1),
            collectsourcevalues=while_empty("sourcevalues"),
            collecttimestamps=while_empty("timestamps"),
        )

    def begin(self) -> None:
        """A new measurement overwrites the last, unless it is told to append."""
        if not self._settings["append"]:
            self.entries.clear()

    def add(self, entry: Entry) -> None:
        if len(self.entries) < self._capacity:
            self.entries.append(entry)
