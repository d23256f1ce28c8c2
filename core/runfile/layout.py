"""Where each thing lives in the HDF5 tree, written and read side by side.

A `Piece` is any share of a run. A finished file is one piece that holds everything; a live run
adds a small piece for each thing that happens.
"""

import io
import json
from dataclasses import asdict, dataclass, field

import h5py
import numpy as np
from numpy.typing import NDArray

from thermiv.curve import Curve
from thermiv.result import Result
from thermiv.runfile.checks import Check
from thermiv.runfile.layout_results import (
    read_checks,
    read_results,
    read_superseded,
    write_checks,
    write_results,
    write_superseded,
)
from thermiv.runfile.nodes import (
    TEXT,
    nexus_group,
    read_arrays,
    storable,
    storable_text,
    write_arrays,
)
from thermiv.runfile.run import LOG_ROW, Event, Outcome, Run, Setup, Superseded

FORMAT_VERSION = 1

_EVENT_ROW = np.dtype([("time_s", float), ("date", TEXT), ("level", TEXT), ("text", TEXT)])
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
        entry = nexus_group(file, "entry", "NXentry")
        if piece.setup:
            _write_setup(entry, piece.setup)
        if piece.outcome:
            known = {k: v for k, v in asdict(piece.outcome).items() if v is not None}
            entry.attrs.update(storable(known))
        _write_sweeps(entry, piece)
        write_results(entry, piece.results)
        write_superseded(entry, piece.superseded)
        write_checks(entry, piece.checks)
        if piece.baseline:
            entry.attrs["baseline"] = storable_text(piece.baseline)
        if len(piece.log):
            _write_log(entry, piece.log, piece.setup.drive_unit if piece.setup else "")
        if piece.events:
            rows = [(e.time_s, e.date, e.level, storable_text(e.text)) for e in piece.events]
            entry["events"] = np.array(rows, _EVENT_ROW)
    return memory.getvalue()


def from_file(file: h5py.File) -> Piece:
    entry = file["entry"]
    piece = Piece(results=read_results(entry), parts_merged=int(file.attrs["parts_merged"]))
    piece.superseded = read_superseded(entry)
    piece.checks, piece.baseline = read_checks(entry), entry.attrs.get("baseline")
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
        piece.sweep_results[int(name)] = read_results(group)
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
    entry["title"] = storable_text(setup.name)
    entry["start_time"] = setup.started
    entry.attrs.update(planned_sweeps=setup.planned_sweeps, drive_unit=setup.drive_unit)
    nexus_group(entry, "sample", "NXsample")["name"] = storable_text(setup.device)
    nexus_group(entry, "instrument", "NXinstrument").attrs.update(storable(setup.instruments))
    nexus_group(entry, "software", "NXprocess").attrs.update(storable(setup.software))
    for name, text, path in (
        ("campaign", setup.campaign, setup.campaign_path),
        ("rig", setup.rig, setup.rig_path),
    ):
        note = {"data": text, "file_name": path, "type": "application/toml"}
        nexus_group(entry, name, "NXnote").update(storable(note))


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
    sweeps = nexus_group(entry, "sweeps", "NXcollection")
    for number in sorted({*piece.sweeps, *piece.sweep_results}):
        group = sweeps.create_group(f"{number:04d}")
        results = piece.sweep_results.get(number, {})
        if number in piece.sweeps:
            _write_curve(group, piece.sweeps[number])
            results = {**piece.sweeps[number].results, **results}
        write_results(group, results)
    if piece.sweeps:
        entry["data"] = h5py.SoftLink(f"/entry/sweeps/{min(piece.sweeps):04d}")
        entry.attrs["default"] = "data"


def _write_curve(group: h5py.Group, curve: Curve) -> None:
    group.attrs.update(storable(curve.metadata))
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
    write_arrays(group, "columns", curve.columns)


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
        columns=read_arrays(group, "columns"),
    )


def _write_log(entry: h5py.Group, log: NDArray[np.void], drive_unit: str) -> None:
    group = nexus_group(entry, "temperature_log", "NXdata")
    group.attrs.update(signal="temperature", axes="time", auxiliary_signals=["setpoint"])
    for (key, name), unit in zip(_LOG_COLUMNS.items(), ("s", "K", "K", drive_unit), strict=True):
        group.create_dataset(name, data=log[key]).attrs["units"] = unit
