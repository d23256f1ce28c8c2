"""Where each thing lives in the HDF5 tree, written and read side by side.

A `Piece` is any share of a run. A finished file is one piece that holds everything; a live run
adds a small piece for each thing that happens.
"""

import io
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any
from urllib.parse import quote, unquote

import h5py
import numpy as np
from numpy.typing import NDArray

from thermiv.curve import Curve
from thermiv.result import Result, Value
from thermiv.runfile.checks import COLUMNS, Check
from thermiv.runfile.run import LOG_ROW, Event, Outcome, Run, Setup, Superseded

FORMAT_VERSION = 1

_TEXT = h5py.string_dtype()
_VALUE_ROW = np.dtype([("name", _TEXT), ("value", float), ("sigma", float), ("unit", _TEXT)])
_EVENT_ROW = np.dtype([("time_s", float), ("date", _TEXT), ("level", _TEXT), ("text", _TEXT)])
_CHECK_ROW = np.dtype([(name, _TEXT if kind is str else kind) for name, kind in COLUMNS.items()])
_LOG_COLUMNS = {
    "time_s": "time",
    "temperature_K": "temperature",
    "setpoint_K": "setpoint",
    "drive": "drive",
}
_PLOT_ATTRIBUTES = {
    "NX_class": "NXdata",
    "signal": "current",
    "axes": "voltage",
    "SILX_style": json.dumps({"signal_scale_type": "log"}),
}
_CURVE_ATTRIBUTES = ("temperature_K", "temperature_sigma_K", "cells", "flags", "notes")


@dataclass
class Piece:
    setup: Setup | None = None
    outcome: Outcome | None = None
    sweeps: dict[int, Curve] = field(default_factory=dict)
    sweep_results: dict[int, dict[str, Result]] = field(default_factory=dict)
    results: dict[str, Result] = field(default_factory=dict)
    log: NDArray[np.void] = field(default_factory=lambda: np.empty(0, LOG_ROW))
    events: list[Event] = field(default_factory=list)
    # Parts up to this number are already inside this piece.
    parts_merged: int = 0
    superseded: list[Superseded] = field(default_factory=list)
    # These replace any earlier ones.
    checks: list[Check] = field(default_factory=list)
    baseline: str | None = None

    @classmethod
    def of(cls, run: Run, parts_merged: int = 0) -> "Piece":
        """The whole of a run."""
        return cls(
            setup=run.setup,
            outcome=run.outcome,
            sweeps=run.sweeps,
            results=run.results,
            log=run.log,
            events=run.events,
            parts_merged=parts_merged,
            superseded=run.superseded,
            checks=run.checks,
            baseline=run.baseline,
        )


def to_bytes(piece: Piece) -> bytes:
    """The piece as an HDF5 file. Built in memory, since HDF5 can crash on a full disk."""
    memory = io.BytesIO()
    with h5py.File(memory, "w") as file:
        file.attrs.update(
            format_version=FORMAT_VERSION, default="entry", parts_merged=piece.parts_merged
        )
        entry = _group(file, "entry", "NXentry")
        if piece.setup:
            _write_setup(entry, piece.setup)
        if piece.outcome:
            known = {k: v for k, v in asdict(piece.outcome).items() if v is not None}
            entry.attrs.update(_storable(known))
        _write_sweeps(entry, piece)
        _write_results(entry, piece.results)
        _write_superseded(entry, piece.superseded)
        _write_qualification(entry, piece)
        if len(piece.log):
            _write_log(entry, piece.log, piece.setup.drive_unit if piece.setup else "")
        if piece.events:
            rows = [(e.time_s, e.date, e.level, _text(e.text)) for e in piece.events]
            entry["events"] = np.array(rows, _EVENT_ROW)
    return memory.getvalue()


def from_file(file: h5py.File) -> Piece:
    entry = file["entry"]
    piece = Piece(results=_read_results(entry), parts_merged=int(file.attrs["parts_merged"]))
    piece.superseded = _read_superseded(entry)
    piece.checks, piece.baseline = _read_checks(entry), entry.attrs.get("baseline")
    if "campaign" in entry:
        piece.setup = _read_setup(entry)
    if "state" in entry.attrs:
        found = entry.attrs
        piece.outcome = Outcome(
            found["state"],
            found.get("reason"),
            found.get("verdict"),
            float(found["duration_s"]),
            found["updated"],
        )
    for name, group in entry["sweeps"].items():
        piece.sweep_results[int(name)] = _read_results(group)
        if "voltage" in group:
            piece.sweeps[int(name)] = _read_curve(group)
    if "temperature_log" in entry:
        columns = {key: entry["temperature_log"][name][()] for key, name in _LOG_COLUMNS.items()}
        piece.log = np.empty(len(columns["time_s"]), LOG_ROW)
        for key, column in columns.items():
            piece.log[key] = column
    if "events" in entry:
        rows = entry["events"][()].tolist()
        piece.events = [Event(time_s, *map(bytes.decode, texts)) for time_s, *texts in rows]
    return piece


def _write_setup(entry: h5py.Group, setup: Setup) -> None:
    entry["title"] = _text(setup.name)
    entry["start_time"] = setup.started
    entry.attrs.update(planned_sweeps=setup.planned_sweeps, drive_unit=setup.drive_unit)
    _group(entry, "sample", "NXsample")["name"] = _text(setup.device)
    _group(entry, "instrument", "NXinstrument").attrs.update(_storable(setup.instruments))
    _group(entry, "software", "NXprocess").attrs.update(_storable(setup.software))
    for name, text, path in (
        ("campaign", setup.campaign, setup.campaign_path),
        ("rig", setup.rig, setup.rig_path),
    ):
        note = {"data": text, "file_name": path, "type": "application/toml"}
        _group(entry, name, "NXnote").update(_storable(note))


def _read_setup(entry: h5py.Group) -> Setup:
    def text(name: str) -> str:
        return str(entry[name].asstr()[()])

    def listed(name: str) -> dict[str, str]:
        return {key: value for key, value in entry[name].attrs.items() if key != "NX_class"}

    return Setup(
        name=text("title"),
        device=text("sample/name"),
        started=text("start_time"),
        planned_sweeps=int(entry.attrs["planned_sweeps"]),
        campaign=text("campaign/data"),
        campaign_path=text("campaign/file_name"),
        rig=text("rig/data"),
        rig_path=text("rig/file_name"),
        drive_unit=entry.attrs["drive_unit"],
        instruments=listed("instrument"),
        software=listed("software"),
    )


def _write_sweeps(entry: h5py.Group, piece: Piece) -> None:
    sweeps = _group(entry, "sweeps", "NXcollection")
    for number in sorted({*piece.sweeps, *piece.sweep_results}):
        group = sweeps.create_group(f"{number:04d}")
        results = piece.sweep_results.get(number, {})
        if number in piece.sweeps:
            _write_curve(group, piece.sweeps[number])
            results = {**piece.sweeps[number].results, **results}
        _write_results(group, results)
    if piece.sweeps:
        entry["data"] = h5py.SoftLink(f"/entry/sweeps/{min(piece.sweeps):04d}")
        entry.attrs["default"] = "data"


def _write_curve(group: h5py.Group, curve: Curve) -> None:
    group.attrs.update(_storable(curve.metadata))
    group.attrs.update(
        _PLOT_ATTRIBUTES,
        temperature_K=curve.temperature,
        temperature_sigma_K=curve.temperature_sigma,
        cells=curve.cells,
        flags=json.dumps(curve.flags),
        notes=json.dumps(curve.notes),
    )
    group.create_dataset("voltage", data=curve.voltage).attrs["units"] = "V"
    group.create_dataset("current", data=curve.current).attrs["units"] = "A"
    flags = group.create_dataset("point_flags", data=curve.point_flags)
    flags.attrs["meaning"] = "1 compliance, 2 overflow"
    _write_arrays(group, "columns", curve.columns)


def _read_curve(group: h5py.Group) -> Curve:
    found = {name: group.attrs[name] for name in group.attrs if name not in _PLOT_ATTRIBUTES}
    return Curve(
        group["voltage"][()],
        group["current"][()],
        float(found["temperature_K"]),
        int(found["cells"]),
        temperature_sigma=found["temperature_sigma_K"],
        point_flags=group["point_flags"][()],
        flags=json.loads(found["flags"]),
        notes=json.loads(found["notes"]),
        metadata={
            name: value if isinstance(value, str) else float(value)
            for name, value in found.items()
            if name not in _CURVE_ATTRIBUTES
        },
        columns=_read_arrays(group, "columns"),
    )


def _write_results(parent: h5py.Group, results: Mapping[str, Result]) -> None:
    if not results:
        return
    methods = parent.create_group("results", track_order=True)
    for method, result in results.items():
        group = methods.create_group(_link_name(method))
        group.attrs.update(
            status=result.status,
            messages=json.dumps(list(result.messages)),
            version=_text(result.version),
            options=json.dumps(dict(result.options), default=str),
        )
        rows = [(_text(k), v.value, v.sigma, _text(v.unit)) for k, v in result.values.items()]
        group["values"] = np.array(rows, _VALUE_ROW)
        _write_arrays(group, "arrays", result.arrays)


def _read_results(parent: h5py.Group) -> dict[str, Result]:
    return {
        unquote(method): Result(
            {
                name.decode(): Value(value, sigma, unit.decode())
                for name, value, sigma, unit in group["values"][()].tolist()
            },
            status=group.attrs["status"],
            messages=json.loads(group.attrs["messages"]),
            arrays=_read_arrays(group, "arrays"),
            version=group.attrs["version"],
            options=json.loads(group.attrs["options"]),
        )
        for method, group in parent.get("results", {}).items()
    }


def _write_superseded(entry: h5py.Group, generations: list[Superseded]) -> None:
    for count, generation in enumerate(generations, 1):
        group = entry.create_group(f"superseded/{count:04d}")
        group.attrs["date"] = generation.date
        _write_results(group, generation.results)
        sweeps = group.create_group("sweeps")
        for number, results in generation.sweep_results.items():
            _write_results(sweeps.create_group(f"{number:04d}"), results)


def _read_superseded(entry: h5py.Group) -> list[Superseded]:
    return [
        Superseded(
            group.attrs["date"],
            {int(number): _read_results(sweep) for number, sweep in group["sweeps"].items()},
            _read_results(group),
        )
        for _, group in sorted(entry.get("superseded", {}).items(), key=lambda item: int(item[0]))
    ]


def _write_qualification(entry: h5py.Group, piece: Piece) -> None:
    if piece.baseline:
        entry.attrs["baseline"] = _text(piece.baseline)
    if piece.checks:
        rows = [tuple(_storable(asdict(check)).values()) for check in piece.checks]
        entry["checks"] = np.array(rows, _CHECK_ROW)


def _read_checks(entry: h5py.Group) -> list[Check]:
    if "checks" not in entry:
        return []
    table, checks = entry["checks"][()], []
    for row in table.tolist():
        cells: list[Any] = [cell.decode() if isinstance(cell, bytes) else cell for cell in row]
        # By name, so that columns can be added.
        named = zip(table.dtype.names, cells, strict=True)
        checks.append(Check(**{name: cell for name, cell in named if name in COLUMNS}))
    return checks


def _write_log(entry: h5py.Group, log: NDArray[np.void], drive_unit: str) -> None:
    group = _group(entry, "temperature_log", "NXdata")
    group.attrs.update(signal="temperature", axes="time", auxiliary_signals=["setpoint"])
    for (key, name), unit in zip(_LOG_COLUMNS.items(), ("s", "K", "K", drive_unit), strict=True):
        group.create_dataset(name, data=log[key]).attrs["units"] = unit


def _write_arrays(parent: h5py.Group, name: str, arrays: Mapping[str, NDArray[Any]]) -> None:
    if arrays:
        parent.create_group(name).update({_link_name(key): data for key, data in arrays.items()})


def _read_arrays(parent: h5py.Group, name: str) -> dict[str, NDArray[Any]]:
    return {unquote(key): dataset[()] for key, dataset in parent.get(name, {}).items()}


def _group(parent: h5py.Group, name: str, nexus_class: str) -> h5py.Group:
    group = parent.create_group(name)
    group.attrs["NX_class"] = nexus_class
    return group


def _link_name(name: str) -> str:
    """A slash would make a sub-group, and a lone dot means the group itself."""
    return quote(_text(name), safe=" ()") if name != "." else "%2E"


def _text(text: str) -> str:
    """HDF5 strings hold neither NUL nor the lone surrogates of an undecodable file name."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()


def _storable(items: Mapping[str, Any]) -> dict[str, Any]:
    return {key: _text(item) if isinstance(item, str) else item for key, item in items.items()}
