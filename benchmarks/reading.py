"""CPU time and peak memory to read long files, against numpy.loadtxt on the plain CSV."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from thermiv import InputError, read

MDM = "BEGIN_HEADER\nICCAP_INPUTS\nv V A GROUND\nICCAP_OUTPUTS\ni I A GROUND\nEND_HEADER\n"
BUFFER = (
    "Reading,Unit,Range Digits,Disp Digits,Math,Start Group,Limit1 High,Limit1 Low,Limit2 High,"
    "Limit2 Low,Terminal,Questionable,Origin,Value,Unit,Digits,Output,Sense,Source Limit,Overtemp,"
    "Relative Time\n"
)
BUFFER_ROW = "{i:.12e},Amp DC,.1,5.5,F,F,F,F,F,F,Front,F,Main,{v:.12f},Volt DC,2,T,2W,F,F,{k}.0\n"
# The text above the rows, a row, and the text below.
LAYOUTS = {
    "CSV": ("V (V),I (A)\n", "{v:.8g},{i:.8g}\n", ""),
    "decimal commas": ("U (V);I (A)\n", "{v:.8g};{i:.8g}\n", ""),
    "quoted": ("Index,V (V),I (A)\n", '"{k}","{v:.8g}","{i:.8g}"\n', ""),
    "units in cells": ("", "{v:.8g} V\t{i:.8g} A\n", ""),
    "mdm": (MDM + "BEGIN_DB\n#v i\n", "{v:.8g} {i:.8g}\n", "END_DB\n"),
    "2450 buffer": (BUFFER, BUFFER_ROW, ""),
    "no table": ("", "step {k} is done\n", ""),
}


def write(path, layout, rows):
    above, row, below = LAYOUTS[layout]
    v = np.linspace(0, 0.7, rows)
    points = enumerate(zip(v.tolist(), (4e-9 * np.expm1(v / 0.048)).tolist(), strict=True))
    text = above + "".join(row.format(k=k, v=v, i=i) for k, (v, i) in points) + below
    path.write_text(text.replace(".", ",") if ";" in row else text, encoding="utf-8")


def count(path):
    try:
        return sum(map(len, read(path)))
    except InputError:
        return 0


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "diode.txt"
    write(path, "CSV", 100)
    count(path)  # imports the readers
    for rows in (100_000, 1_000_000):
        write(path, "CSV", rows)
        _, baseline = timed(np.loadtxt, path, delimiter=",", skiprows=1)
        tracemalloc.start()
        count(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{rows:,} rows: the CSV takes {peak / path.stat().st_size:.1f} times its size")
        for layout in LAYOUTS:
            write(path, layout, rows)
            found, took = timed(count, path)
            assert found == (0 if layout == "no table" else rows)
            print(f"  {layout:15} {took:5.2f} s, {took / baseline:4.1f} times loadtxt", flush=True)
