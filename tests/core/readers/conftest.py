"""Writes files as labs do, from templates, and checks that the known curves come back.

In a template, a line with braces is repeated for each point. Between the braces stands an
expression of `v`, the point's number `k`, and the currents `i` (dark), `j` (dark and warmer) and
`lit`. `!c` after it writes a decimal comma.
"""

import string

import numpy as np
import pytest

from thermiv import read

V = np.linspace(-0.2, 0.75, 39).round(3) + 0.0
CURRENTS = {"i": 4e-9 * np.expm1(V / 0.04785), "j": 6e-8 * np.expm1(V / 0.052)}
CURRENTS["lit"] = CURRENTS["i"] - 0.012
POINTS = [
    {"k": k + 1, "v": float(v), **{name: float(each[k]) for name, each in CURRENTS.items()}}
    for k, v in enumerate(V)
]


class _Formatter(string.Formatter):
    def get_field(self, expression, _, point):
        return eval(expression, {}, point), None

    def convert_field(self, value, conversion):
        return f"{value:.7g}".replace(".", ",") if conversion == "c" else value

    def format_field(self, value, spec):
        return format(value, spec or (".7g" if isinstance(value, float) else ""))


class Samples:
    voltage, currents = V, CURRENTS

    def __init__(self, folder):
        self.folder = folder

    @staticmethod
    def text(template):
        return "".join(
            _Formatter().format(line, **point) + "\n"
            for line in template.split("\n")
            for point in (POINTS if "{" in line else POINTS[:1])
        )

    def write(self, template, name="d.txt", encoding="utf-8"):
        (self.folder / name).write_bytes(self.text(template).encode(encoding))
        return self.folder / name

    def workbook(self, sheets, name="d.xlsx"):
        """Each sheet is a template with | between its cells."""
        cells = {
            title: [list(map(_cell, line.split("|"))) for line in self.text(template).split("\n")]
            for title, template in sheets.items()
        }
        (_save_xls if name.endswith(".xls") else _save_xlsx)(cells, self.folder / name)
        return self.folder / name

    @staticmethod
    def damaged(data, rng):
        lines = data.split(b"\n")
        for _ in range(rng.randrange(4)):
            at = rng.randrange(len(lines))
            cut = lines[at][: rng.randrange(len(lines[at]) + 1)]
            lines[at : at + rng.choice([1, 1, 5, 60])] = [rng.choice([cut, b"", rng.choice(lines)])]
        data = bytearray(b"\n".join(lines))
        words = [*b'nan inf 1e999 T=5K , ; . " # e - 0 ( V \0 \xff'.split(), b"\t", b"\n", b" "]
        for _ in range(rng.choice([0, 1, 3, 20])):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.randrange(3)] = rng.choice(words)
        return bytes(data)

    def check(self, file, expected="i", **options):
        """`expected` names each curve's current, and its temperature if it has one: "i@298.15"."""
        curves = read(self.write(file) if isinstance(file, str) else file, **options)
        told = [(curve.label, len(curve), curve.notes) for curve in curves]
        assert len(curves) == len(expected.split()), told
        for curve, wanted in zip(curves, expected.split(), strict=True):
            name, _, kelvin = wanted.partition("@")
            v, i = curve.voltage[curve.valid], curve.current[curve.valid]
            at = np.abs(v[:, None] - V).argmin(axis=1)
            assert len(set(at)) == len(V), told
            assert np.allclose(v, V[at], atol=1e-6), (v[-1], told)
            assert np.allclose(i, CURRENTS[name][at], 1e-4, 1e-12), (i[-1], told)
            assert ("temperature-assumed" in curve.flags) == (not kelvin), told
            assert curve.temperature == pytest.approx(float(kelvin or 300.15), abs=0.03), told
        return curves


def _cell(text):
    try:
        return float(text)
    except ValueError:
        return text or None


def _save_xlsx(sheets, path):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)


def _save_xls(sheets, path):
    import xlwt

    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(number, column, cell)
    book.save(path)


@pytest.fixture
def samples(tmp_path):
    return Samples(tmp_path)
