"""Qualification as the runner and `thermiv extract` use it."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from thermiv.daemon.qualification.baselines import open_baseline
from thermiv.daemon.qualification.judging import Reference, judge, reference_in, verdict_of
from thermiv.daemon.qualification.readings import Reading, from_results
from thermiv.errors import InputError, describe
from thermiv.procedures.limits import Limit
from thermiv.procedures.settings import Campaign
from thermiv.result import Result, Value
from thermiv.runfile import Run
from thermiv.runfile.checks import Check
from thermiv.runfile.layout import Piece
from thermiv.runfile.reading import merge
from thermiv.runfile.run import Outcome, State
from thermiv.settings import Document, validate


class Inspector:
    """For one run. The baseline is read at once, so that a bad one is refused before the night."""

    def __init__(self, campaign: Campaign, baseline: Path | None) -> None:
        self._campaign = campaign
        self._bounds_drift = any(limit.bounds_drift for limit in campaign.limit)
        self._baseline = open_baseline(baseline) if baseline and self._bounds_drift else None
        self._unconfirmed = {n: limit for n, limit in enumerate(campaign.limit, 1) if limit.method}

    @property
    def baseline(self) -> str | None:
        return str(self._baseline.path.absolute()) if self._baseline else None

    def announce(self, report: Callable[[str, str], None]) -> None:
        device = self._campaign.device
        if self._baseline:
            report("info", f"Drift is measured from {self.baseline}.")
            if (other := self._baseline.setup.device) != device:
                report("warning", f"The baseline is a run of '{other}', and not of '{device}'.")
        elif self._bounds_drift:
            report("info", f"This is the first run of {device}, and so its baseline for drift.")

    def misnamed(self, piece: Piece) -> Iterator[str]:
        """Warnings. Only a method's first good result tells which values it gives."""
        for results in (piece.results, *piece.sweep_results.values()):
            for number, limit in list(self._unconfirmed.items()):
                if limit.method in results and results[limit.method].status == "ok":
                    del self._unconfirmed[number]
                    if limit.key not in results[limit.method]:
                        problem = from_results(limit, results).problem
                        yield f"Limit {number} will fail: {problem}{'' if '?' in problem else '.'}"

    def checks(self, path: Path, state: State, results: Mapping[str, Result]) -> list[Check]:
        """For the run at `path`, about to end in this state with these last results."""
        if not self._campaign.limit:
            return []
        try:
            run, _ = merge(path)
            run.outcome, run.results = Outcome(state), {**run.results, **results}
            reference = reference_in(self._baseline, run) if self._baseline else None
            return judge(run, self._campaign, reference)
        except Exception as error:
            # Whatever it is, the run must still be closed, and must not pass.
            return [Check(0, "run", "fail", f"The run cannot be judged: {describe(error)}")]


def judge_again(run: Run, piece: Piece) -> None:
    """Add to a piece of new results the verdict that follows from them, if anything changes.

    A run that has no verdict, since it has no limits or its runner died, gets none.
    """
    if run.verdict is None:
        return
    document = Document(run.setup.campaign, Path(run.setup.campaign_path))
    sweeps = {
        number: curve.replace(results={**curve.results, **piece.sweep_results.get(number, {})})
        for number, curve in run.sweeps.items()
    }
    renewed = replace(run, sweeps=sweeps, results={**run.results, **piece.results})
    checks = judge(renewed, validate(Campaign, document.tables()), _stored_reference(renewed))
    if [check.to_json() for check in checks] != [check.to_json() for check in run.checks]:
        piece.checks, piece.outcome = checks, replace(run.outcome, verdict=verdict_of(checks))


def locate_baseline(run: Run) -> Path | None:
    """Where the run's baseline was, or beside the run if the two have moved."""
    if run.baseline is None:
        return None
    beside = run.path.parent / run.baseline.replace("\\", "/").rpartition("/")[2]
    moved = not Path(run.baseline).exists() and beside.exists() and not beside.samefile(run.path)
    return beside if moved else Path(run.baseline)


def _stored_reference(run: Run) -> Reference | None:
    path = locate_baseline(run)
    if path is None:
        return None
    with suppress(InputError):
        return reference_in(open_baseline(path), run)
    return partial(_as_last_judged, {(check.limit, check.sweep): check for check in run.checks})


def _as_last_judged(
    checks: Mapping[tuple[int, int], Check], _: Limit, number: int, sweep: int
) -> Reading:
    """The baseline's file is gone, but the run holds the values that it was compared with."""
    check = checks.get((number, sweep))
    if check is None or math.isnan(check.baseline):
        return Reading(None, "the value cannot be looked up, as its file is gone")
    # Whether they were in doubt is not stored, so only what passed is known to be sound.
    doubt = "the value cannot be confirmed, as its file is gone" * (check.verdict == "marginal")
    return Reading(Value(check.baseline, check.baseline_sigma, check.unit), doubt)
