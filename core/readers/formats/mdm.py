"""Keysight IC-CAP's measured-data files: a header, then a block for each outer sweep value."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from thermiv.constants import kelvin
from thermiv.errors import InputError
from thermiv.readers.protocol import Column, File, Table

_UNITS = {"V": "V", "I": "A"}
_TEMPERATURE_NAMES = ("TEMP", "TEMPERATURE")
_SPICE_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(MEG|[TGKkmunpfa])?")
_SPICE_POWERS = {"T": 12, "G": 9, "MEG": 6, "K": 3, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12}
_SPICE_POWERS |= {"f": -15, "a": -18}


@dataclass
class _Header:
    units: dict[str, str] = field(default_factory=dict)
    nodes: dict[str, str] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    # The voltages that are forced against ground, and the inputs that set the temperature.
    grounded: list[str] = field(default_factory=list)
    temperatures: list[str] = field(default_factory=list)


def read_mdm(file: File) -> list[Table] | None:
    if not re.search(r"\A! VERSION = \d|^[ \t]*(?:ICCAP_INPUTS|BEGIN_DB)", file.head_text, re.M):
        return None
    header, tables = _Header(), []
    section, block = "", list[tuple[int, list[str]]]()
    for number, line in enumerate(file.lines, start=1):
        words = line.split()
        if not words or words[0].startswith("!"):
            continue
        if words[0] == "END_DB":
            tables.append(_table(header, block))
            section, block = "", []
        elif len(words) == 1 and words[0].startswith(("BEGIN_", "END_", "ICCAP_", "USER_")):
            section = words[0]
        elif section == "BEGIN_DB":
            block.append((number, words))
        elif len(words) > 1:
            _declare(header, section, words)
    if block or not tables:
        raise InputError("the IC-CAP data end before END_DB; export or copy the file again.")
    return tables


def _declare(header: _Header, section: str, words: list[str]) -> None:
    name = words[0]
    if section == "ICCAP_VALUES":
        header.values[name.upper()] = " ".join(words[1:]).strip('" ')
    elif "CON" in words[1:-1]:
        header.values[name.upper()] = words[words.index("CON", 1) + 1]
    if section in ("ICCAP_INPUTS", "ICCAP_OUTPUTS") and len(words) > 2:
        # Any other mode, such as C for capacitance, must not pass for a unit.
        header.units[name] = _UNITS.get(words[1], f"mode {words[1]}")
        header.nodes[name] = next((node for node in words[2:4] if node != "GROUND"), "")
        if section == "ICCAP_INPUTS" and words[1] == "V" and "GROUND" in words[2:4]:
            header.grounded.append(name)
        if words[1] == "P" and words[2].upper() in _TEMPERATURE_NAMES:
            header.temperatures.append(name.upper())


def _table(header: _Header, block: list[tuple[int, list[str]]]) -> Table:
    names, rows, outer = list[str](), list[list[float | None]](), {}
    for number, words in block:
        if words[0] in ("ICCAP_VAR", "USER_VAR") and len(words) > 2:
            outer[words[1]] = words[2]
        elif words[0].startswith("#") and not rows:
            names = " ".join(words).lstrip("#").split()
        else:
            rows.append([_number(word) for word in words])
            if len(words) != len(names) or None in rows[-1]:
                raise InputError(
                    f"line {number} does not hold one number for each of the block's "
                    f"{len(names)} columns; correct it or export the file again."
                )
    if not rows:
        raise InputError("an IC-CAP block holds no readings; export the file again.")
    data = np.array(rows, dtype=float).T
    columns = [Column(n, d, header.units.get(n, "")) for n, d in zip(names, data, strict=True)]
    values = header.values | {name.upper(): value for name, value in outer.items()}
    keys = (*header.temperatures, *_TEMPERATURE_NAMES)
    celsius = next((_number(values[key]) for key in keys if key in values), None)
    swept = [f"{n}={value}" for n, value in outer.items() if n.upper() not in header.values]
    table = Table(
        columns,
        label=" ".join(swept),
        temperature=None if celsius is None else kelvin(celsius),
        voltage=_at_swept_node(header, names, "V"),
        current=_at_swept_node(header, names, "A"),
    )
    biases = {n: _number(values.get(n.upper(), "")) for n in header.grounded if n not in names}
    return _across_device(table, biases) if table.voltage in header.grounded else table


def _across_device(table: Table, biases: dict[str, float | None]) -> Table:
    """The swept voltage is against ground, and the other terminals may not be there."""
    raised = ", ".join(f"{name} = {volts:g} V" for name, volts in biases.items() if volts)
    if not raised:
        return table
    level, *others = set(biases.values())
    if others or level is None:
        return replace(table, notes=[f"{table.voltage} is against ground, although {raised}"])
    columns = [
        replace(c, values=np.asarray(c.values, float) - level) if c.name == table.voltage else c
        for c in table.columns
    ]
    return replace(table, columns=columns, notes=[f"{table.voltage} is taken against {raised}"])


def _at_swept_node(header: _Header, names: list[str], unit: str) -> str | None:
    """The voltage or current of the terminal that the first column sweeps; outputs come last."""
    node = header.nodes.get(names[0])
    found = [n for n in names if header.units.get(n) == unit and header.nodes.get(n) == node]
    return found[-1] if found else None


def _number(word: str) -> float | None:
    try:
        return float(word)
    except ValueError:
        match = _SPICE_NUMBER.fullmatch(word)
        return float(match[1]) * 10.0 ** _SPICE_POWERS[match[2]] if match else None
