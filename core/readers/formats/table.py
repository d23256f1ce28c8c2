"""Plain tables."""

import numpy as np

from thermiv.readers.protocol import Column, File, Table


def read_table(file: File) -> list[Table] | None:
    try:
        data = np.loadtxt(file.lines[1:], delimiter=",", ndmin=2).T
    except ValueError:
        return None
    return [Table([Column(n, d) for n, d in zip(file.lines[0].split(","), data, strict=False)])]
