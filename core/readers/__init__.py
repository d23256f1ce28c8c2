"""Reads I-V curves from files."""

import re
from pathlib import Path
from typing import Any

from thermiv import registry
from thermiv.curve import TEMPERATURE_ASSUMED, Curve
from thermiv.errors import InputError


def parse_temperature(text: str) -> float:
    match = re.fullmatch(r"\s*([-+]?\d+\.?\d*)\s*°?([CK])\s*", text)
    if not match:
        raise InputError(f"'{text}' is not a temperature with its unit; write 27C or 300K.")
    return float(match[1]) + (273.15 if match[2] == "C" else 0)


def is_lit(curve: Curve) -> bool:
    from thermiv.readers import shape

    return shape.is_lit(curve)


def read(
    path: str | Path,
    *,
    temperature: float | None = None,
    voltage: str | None = None,
    current: str | None = None,
    cells: int | None = None,
) -> list[Curve]:
    import numpy as np

    from thermiv.readers.protocol import File
    from thermiv.readers.shape import polarity

    try:
        file = File(Path(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path.") from None
    found = next(
        filter(
            None,
            (
                registry.load(registry.READERS, n)(file)
                for n in registry.installed(registry.READERS)
            ),
        ),
        None,
    )
    if not found:
        raise InputError(f"{path}: it holds no table of numbers; save it as CSV.")

    def pick(table: Any, name: str | None, default: int) -> Any:
        by_name = {c.name: c for c in table.columns} | {
            str(k + 1): c for k, c in enumerate(table.columns)
        }
        return np.asarray(by_name[name or str(default)].values)

    curves = []
    for item in found:
        if not isinstance(item, Curve):
            v, i = pick(item, voltage or item.voltage, 1), pick(item, current or item.current, 2)
            v_sign, i_sign = polarity(v, i)
            item = Curve(v_sign * v, i_sign * i, item.temperature, label=file.path.name)
        if temperature is not None:
            item = item.replace(
                temperature=temperature,
                results={},
                flags=[f for f in item.flags if f != TEMPERATURE_ASSUMED],
            )
        curves.append(item if cells is None else item.replace(cells=cells, results={}))
    return curves
