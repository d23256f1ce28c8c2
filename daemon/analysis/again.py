"""Computes the results of stored runs again, and keeps those that they replace."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from thermiv import extraction, registry
from thermiv.daemon.analysis.options import Options, split_methods, unused_options
from thermiv.daemon.analysis.sandbox import PluginError, PluginLost, PluginTimeout, Sandbox
from thermiv.daemon.qualification.inspector import judge_again
from thermiv.errors import InputError, RunEnded, describe
from thermiv.procedures.settings import ExtractSettings
from thermiv.result import Result
from thermiv.runfile import Run, open_run
from thermiv.runfile.journal import Journal
from thermiv.runfile.layout import Piece
from thermiv.runfile.reading import merge
from thermiv.runfile.run import Superseded, timestamp
from thermiv.settings import Document, validate

# Each batch starts a plugin process, which costs as much as a few runs.
_BATCH = (4, 50)
_LOADING_S = 60.0
_TIMEOUTS_TO_GIVE_UP = 3


def extract_runs(
    paths: Sequence[Path],
    methods: Sequence[str] = (),
    options: Options | None = None,
    jobs: int | None = None,
) -> Iterator[dict[str, Any]]:
    """Each run as `--json` prints it, in order, or {"run", "error"} for one that was not changed.

    Methods and options default to those of each run's own campaign, and `jobs` to every core.
    """
    from joblib import Parallel, cpu_count, delayed

    split_methods(methods)
    jobs = jobs or cpu_count()
    size = min(max(math.ceil(len(paths) / jobs), _BATCH[0]), _BATCH[1])
    batches = [paths[first : first + size] for first in range(0, len(paths), size)]
    parallel = Parallel(n_jobs=max(min(jobs, len(batches)), 1), return_as="generator")
    for found in parallel(delayed(_extract_batch)(b, methods, options or {}) for b in batches):
        yield from found


def _extract_batch(
    paths: Sequence[Path], methods: Sequence[str], options: Options
) -> list[dict[str, Any]]:
    found = []
    with closing(_Plugins()) as plugins:
        for path in paths:
            try:
                found.append(_extract_run(path, methods, options, plugins).to_json())
            except Exception as error:
                message = describe(error)
                named = message if str(path) in message else f"{path}: {message}"
                found.append({"run": str(path), "error": named})
    return found


def _extract_run(path: Path, methods: Sequence[str], options: Options, plugins: "_Plugins") -> Run:
    journal = Journal.reopen(path)
    try:
        run, _ = merge(path)
        piece = _new_results(run, _settings(run, methods, options), plugins)
        judge_again(run, piece)
        changed = bool(piece.results or piece.sweep_results or piece.checks)
        if changed:
            # One piece, so that the new results and the record of the old arrive together.
            journal.add(piece)
    except BaseException as error:
        journal.release()
        if isinstance(error, RunEnded):
            raise InputError("the new results cannot be stored; make room on its disk.") from None
        raise
    if run.state in ("running", "paused"):
        # Its runner died. The parts stay as they lie, for `resume` to go on from.
        journal.release()
        return open_run(path)
    if changed:
        return journal.close()
    journal.release()
    return run


def _settings(run: Run, methods: Sequence[str], options: Options) -> ExtractSettings:
    """Run plugins rest on the sweeps' results, so the campaign's follow any new sweep method."""
    tables = Document(run.setup.campaign, Path(run.setup.campaign_path)).tables()
    own = validate(ExtractSettings, tables.get("extract", {}))
    sweep, across = split_methods(methods or [*own.sweep, *own.run])
    across = across or split_methods(own.run)[1]
    if unused := unused_options(options, [*sweep, *across]):
        raise InputError(unused[0])
    merged = {m: {**own.options.get(m, {}), **options.get(m, {})} for m in (*sweep, *across)}
    return own.model_copy(update={"sweep": sweep, "run": across, "options": merged})


def _new_results(run: Run, settings: ExtractSettings, plugins: "_Plugins") -> Piece:
    if not run.sweeps:
        raise InputError("it holds no sweep, so there is nothing to compute.")
    plugins.prepare(settings)
    piece, earlier = Piece(), {}
    for number, stored in run.sweeps.items():
        curve, found = stored.replace(), {}
        for method in settings.sweep:
            if (result := plugins.apply("sweep", method, curve)) is not None:
                curve.results[method] = found[method] = result
        plugins.keep(number, curve)
        if found := _changed(found, stored.results):
            piece.sweep_results[number] = found
        if replaced := {m: stored.results[m] for m in found if m in stored.results}:
            earlier[number] = replaced
    numbers = sorted(run.sweeps)
    across = {m: plugins.apply("run", m, run.path.absolute(), numbers) for m in settings.run}
    piece.results = _changed({m: r for m, r in across.items() if r is not None}, run.results)
    replaced = {method: run.results[method] for method in piece.results if method in run.results}
    if earlier or replaced:
        piece.superseded = [Superseded(timestamp(), earlier, replaced)]
    return piece


def _changed(new: Mapping[str, Result], old: Mapping[str, Result]) -> dict[str, Result]:
    return {m: result for m, result in new.items() if m not in old or not _same(result, old[m])}


def _same(a: Result, b: Result) -> bool:
    return (
        (a.to_json(), a.version, a.options) == (b.to_json(), b.version, b.options)
        and a.arrays.keys() == b.arrays.keys()
        and all(np.array_equal(a.arrays[k], b.arrays[k], equal_nan=True) for k in a.arrays)
    )


class _Plugins:
    """As in a live run, a plugin that hangs or crashes costs its own result only."""

    def __init__(self) -> None:
        self._settings = ExtractSettings()
        self._sandbox = Sandbox(self._settings.max_memory_MB)
        self._timeouts: Counter[str] = Counter()
        self._curves: dict[int, object] = {}

    def prepare(self, settings: ExtractSettings) -> None:
        """For another run. A plugin that cannot be loaded refuses it, and replaces nothing."""
        if settings.max_memory_MB != self._settings.max_memory_MB:
            self._sandbox.close()
            self._sandbox = Sandbox(settings.max_memory_MB)
        self._settings, self._timeouts, self._curves = settings, Counter(), {}
        for method, options in settings.options.items():
            try:
                self._sandbox.call("check", method, options, timeout_s=_LOADING_S)
            except PluginError as error:
                raise InputError(str(error)) from None
            except PluginLost as error:
                raise InputError(f"The plugin '{method}' {error} on loading; repair it.") from None

    def keep(self, number: int, curve: object) -> None:
        self._curves[number] = curve

    def apply(self, request: str, method: str, *arguments: object) -> Result | None:
        """None from a run plugin that has too few temperatures."""
        options = self._settings.options[method]
        problem = f"was left out after {_TIMEOUTS_TO_GIVE_UP} time-outs"
        if self._timeouts[method] < _TIMEOUTS_TO_GIVE_UP:
            try:
                # A process that replaces a lost one has neither the plugin nor the curves.
                self._sandbox.call("check", method, options, timeout_s=_LOADING_S)
                for item in self._curves.items() if request == "run" else ():
                    self._sandbox.call("keep", *item, timeout_s=_LOADING_S)
                limit_s = self._settings.timeout_s
                return self._sandbox.call(request, method, options, *arguments, timeout_s=limit_s)
            except PluginError as error:
                problem = f"failed: {str(error).rstrip('.')}"
            except PluginLost as error:
                self._timeouts[method] += isinstance(error, PluginTimeout)
                problem = str(error)
        version = registry.version_of(extraction.group_of(method), method)
        failure = Result.failure(f"The plugin '{method}' {problem}.")
        return replace(failure, version=version, options=options)

    def close(self) -> None:
        self._sandbox.close()
