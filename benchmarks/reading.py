"""CPU time to read a CSV file, against numpy.loadtxt on the same file."""

import tempfile
import time
from pathlib import Path

import numpy as np

from thermiv import read

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "diode.csv"
    for rows in (100_000, 1_000_000):
        v = np.linspace(0, 0.7, rows)
        np.savetxt(path, np.c_[v, 4e-9 * np.expm1(v / 0.048)], "%.8g", ",", header="V (V),I (A)")
        start = time.process_time()
        np.loadtxt(path, delimiter=",")
        middle = time.process_time()
        assert len(read(path)[0]) == rows
        took = time.process_time() - middle
        print(f"{rows} rows: {took:.2f} s, {took / (middle - start):.1f} times loadtxt")
