"""Where what was computed from the sweeps lives in the HDF5 tree: results and checks."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any
from urllib.parse import unquote

import h5py
import numpy as np

from thermiv.result import Result, Value
from thermiv.runfile.checks import COLUMNS, Check
from thermiv.runfile.nodes import (
    TEXT,
    link_name,
    read_arrays,
    storable,
    storable_text,
    write_arrays,
)
from thermiv.runfile.run import Superseded

_VALUE_ROW = np.dtype([("name", TEXT), ("value", float), ("sigma", float), ("unit", TEXT)])
_CHECK_ROW = np.dtype([(name, TEXT if kind is str else kind) for name, kind in COLUMNS.items()])


def write_results(parent: h5py.Group, results: Mapping[str, Result]) -> None:
    if not results:
        return
    methods = parent.create_group("results", track_order=True)
    for method, result in results.items():
        group = methods.create_group(link_name(method))
        group.attrs.update(
            status=result.status,
            messages=json.dumps(list(result.messages)),
            version=storable_text(result.version),
            options=json.dumps(dict(result.options), default=str),
        )
        rows = [
            (storable_text(k), v.value, v.sigma, storable_text(v.unit))
            for k, v in result.values.items()
        ]
        group["values"] = np.array(rows, _VALUE_ROW)
        write_arrays(group, "arrays", result.arrays)


def read_results(parent: h5py.Group) -> dict[str, Result]:
    return {
        unquote(method): Result(
            {
                name.decode(): Value(value, sigma, unit.decode())
                for name, value, sigma, unit in group["values"][()].tolist()
            },
            status=group.attrs["status"],
            messages=json.loads(group.attrs["messages"]),
            arrays=read_arrays(group, "arrays"),
            version=group.attrs["version"],
            options=json.loads(group.attrs["options"]),
        )
        for method, group in parent.get("results", {}).items()
    }


def write_superseded(entry: h5py.Group, generations: list[Superseded]) -> None:
    for count, generation in enumerate(generations, 1):
        group = entry.create_group(f"superseded/{count:04d}")
        group.attrs["date"] = generation.date
        write_results(group, generation.results)
        sweeps = group.create_group("sweeps")
        for number, results in generation.sweep_results.items():
            write_results(sweeps.create_group(f"{number:04d}"), results)


def read_superseded(entry: h5py.Group) -> list[Superseded]:
    return [
        Superseded(
            group.attrs["date"],
            {int(number): read_results(sweep) for number, sweep in group["sweeps"].items()},
            read_results(group),
        )
        for _, group in sorted(entry.get("superseded", {}).items(), key=lambda item: int(item[0]))
    ]


def write_checks(entry: h5py.Group, checks: list[Check]) -> None:
    if checks:
        rows = [tuple(storable(asdict(check)).values()) for check in checks]
        entry["checks"] = np.array(rows, _CHECK_ROW)


def read_checks(entry: h5py.Group) -> list[Check]:
    if "checks" not in entry:
        return []
    table, checks = entry["checks"][()], []
    for row in table.tolist():
        cells: list[Any] = [cell.decode() if isinstance(cell, bytes) else cell for cell in row]
        # By name, so that columns can be added.
        named = zip(table.dtype.names, cells, strict=True)
        checks.append(Check(**{name: cell for name, cell in named if name in COLUMNS}))
    return checks
