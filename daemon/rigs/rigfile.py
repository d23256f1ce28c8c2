"""A rig file, or a bench file in its place."""

from pathlib import Path

from thermiv.drivers.rig import Rig
from thermiv.errors import InputError
from thermiv.settings import Document


class RigFile:
    """Checked whole on being read. `rig` is for further checks, and is never connected."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.tables = document.tables()
        self.is_bench = "bench" in self.tables
        try:
            if self.is_bench:
                from thermiv.drivers.sim.server import describe_rig

                self.rig = Rig(describe_rig(self.tables))
            else:
                self.rig = Rig(self.tables)
        except InputError as error:
            raise document.blame(error) from None

    @classmethod
    def read(cls, path: str | Path) -> "RigFile":
        return cls(Document.read(path, "rig"))
