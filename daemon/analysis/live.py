"""Applies a campaign's plugins to each stored sweep, while the stage moves on."""

import queue
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from thermiv import extraction, registry
from thermiv.curve import Curve
from thermiv.daemon.analysis.sandbox import PluginError, PluginLost, PluginTimeout, Sandbox
from thermiv.errors import InputError
from thermiv.procedures.settings import Campaign, ExtractSettings
from thermiv.result import Result
from thermiv.runfile.layout import Piece

_LOADING_S = 60.0
_TIMEOUTS_TO_GIVE_UP = 3
# Run plugins cost more as the run grows. Past this many sweeps they wait for a backlog to clear.
_ALWAYS_LIVE = 30


def check_plugins(campaign: Campaign) -> None:
    """Refuse a misspelt option or value now, and not after the first sweep."""
    if campaign.asked_of_plugins():
        with closing(Sandbox(campaign.extract.max_memory_MB)) as sandbox:
            _check(campaign, sandbox)


def _check(campaign: Campaign, sandbox: Sandbox) -> None:
    for method, (options, values) in campaign.asked_of_plugins().items():
        try:
            sandbox.call("check", method, options, values, timeout_s=_LOADING_S)
        except PluginError as error:
            raise InputError(str(error)) from None
        except PluginLost as error:
            raise InputError(f"The plugin '{method}' {error} on loading; repair it.") from None


class LiveAnalysis:
    """`store` is given each result as a piece of the run at `path`."""

    def __init__(self, settings: ExtractSettings, path: Path, store: Callable[[Piece], None]):
        self._settings, self._path, self._store = settings, path.absolute(), store
        self._sandbox = Sandbox(settings.max_memory_MB)
        self._waiting: queue.SimpleQueue[tuple[int, Curve] | None] = queue.SimpleQueue()
        self._numbers: list[int] = []
        self._timeouts: Counter[str] = Counter()
        self._closed = False
        self._thread = threading.Thread(target=self._work, name="analysis", daemon=True)
        self.latest_fits: dict[str, Result] = {}
        self.run_results: dict[str, Result] = {}
        self.failure: Exception | None = None

    def check(self, campaign: Campaign) -> None:
        _check(campaign, self._sandbox)

    def start(self) -> None:
        self._thread.start()

    def submit(self, number: int, curve: Curve) -> None:
        self._waiting.put((number, curve))

    def finish(self) -> None:
        """No more sweeps will come."""
        self._waiting.put(None)

    def wait(self, seconds: float) -> bool:
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def close(self) -> None:
        """Give up whatever is left."""
        self._closed = True
        self.finish()
        self._sandbox.close()
        if self._thread.is_alive():
            self._thread.join()
        # The thread may have started a new worker just as we closed the old.
        self._sandbox.close()

    def _work(self) -> None:
        try:
            is_current = True
            while (item := self._waiting.get()) and not self._closed:
                # A resumed run's old sweeps must not replace its result by that of the first few.
                is_new = self._analyse(*item)
                is_short = len(self._numbers) <= _ALWAYS_LIVE
                is_current = (is_new and is_short) or self._waiting.empty()
                if is_current:
                    self._analyse_run()
            if not is_current:
                self._analyse_run()
        except Exception as error:
            # Whatever it is, the run must not end as complete with its results missing.
            self.failure = error

    def _analyse(self, number: int, curve: Curve) -> bool:
        """Says whether the sweep got results that it did not have."""
        curve, found = curve.replace(), {}
        for method in self._settings.sweep:
            if method not in curve.results and (result := self._apply("sweep", method, curve)):
                curve.results[method] = found[method] = result
        if found:
            self._store(Piece(sweep_results={number: found}))
            self.latest_fits = found
        self._numbers.append(number)
        if self._settings.run:
            self._call("keep", number, curve, timeout_s=_LOADING_S)
        return bool(found)

    def _analyse_run(self) -> None:
        numbers = sorted(self._numbers)
        found = {
            method: result
            for method in self._settings.run
            if (result := self._apply("run", method, self._path, numbers))
        }
        if found:
            self.run_results = {**self.run_results, **found}
            # Arrays grow with the run, so the runner stores them once, at the end.
            self._store(Piece(results={m: replace(r, arrays={}) for m, r in found.items()}))

    def _apply(self, request: str, method: str, *arguments: Any) -> Result | None:
        options = self._settings.options.get(method, {})
        if self._timeouts[method] >= _TIMEOUTS_TO_GIVE_UP:
            problem = f"was left out after {_TIMEOUTS_TO_GIVE_UP} time-outs in a row"
        else:
            try:
                # Loading is not counted against the plugin's own time limit.
                self._sandbox.call("check", method, options, timeout_s=_LOADING_S)
                result = self._sandbox.call(
                    request, method, options, *arguments, timeout_s=self._settings.timeout_s
                )
            except PluginError as error:
                problem = f"failed: {str(error).rstrip('.')}"
            except PluginLost as error:
                self._timeouts[method] += isinstance(error, PluginTimeout)
                problem = str(error)
            else:
                self._timeouts[method] = 0
                return result
        if self._closed:
            return None
        version = registry.version_of(extraction.group_of(method), method)
        failure = Result.failure(f"The plugin '{method}' {problem}.")
        return replace(failure, version=version, options=options)

    def _call(self, request: str, *arguments: Any, timeout_s: float) -> None:
        """For what a later request can make up for."""
        with suppress(PluginError, PluginLost):
            self._sandbox.call(request, *arguments, timeout_s=timeout_s)
