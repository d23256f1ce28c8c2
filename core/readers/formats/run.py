"""thermiv's own run files."""

from thermiv.curve import Curve
from thermiv.readers.protocol import File

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def read_run(file: File) -> list[Curve] | None:
    if not file.head.startswith(_HDF5_SIGNATURE):
        return None

    from thermiv.runfile import open_run

    return list(open_run(file.path).curves)
