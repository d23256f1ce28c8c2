"""The runner: the one process that talks to a rig's instruments during a run.

The procedure and the control loop each have a thread, and so have the disk and the terminal. The
main thread only supervises, so that it can switch the rig off even when any of them hangs.
"""

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from thermiv.clock import Task
from thermiv.daemon.analysis.live import LiveAnalysis
from thermiv.daemon.qualification.inspector import Inspector, locate_baseline
from thermiv.daemon.rigs.session import RigSession
from thermiv.daemon.runner import remote, resuming
from thermiv.daemon.runner.chore import LOOK_S, Chore
from thermiv.daemon.runner.ending import Ending
from thermiv.daemon.runner.job import Job
from thermiv.daemon.runner.recorder import Recorder
from thermiv.daemon.runner.status import Status, Timekeeper
from thermiv.drivers.control.loop import Sample
from thermiv.drivers.rig import Rig
from thermiv.errors import SafetyTrip
from thermiv.procedures.campaign import CampaignProcedure
from thermiv.procedures.hosting import host
from thermiv.procedures.station import Station, Stopped
from thermiv.runfile import Event, Run, open_run
from thermiv.runfile.journal import Journal, check_new
from thermiv.runfile.layout import Piece
from thermiv.runfile.parts import Parts
from thermiv.runfile.run import State
from thermiv.system import on_stop_signal

# How long a procedure gets to end by itself, and plugins to catch up, once the run must end.
_GRACE_S, _PLUGIN_GRACE_S = 1.0, 5.0


class Runner:
    """Runs a job into a new file at `path`, or with `resume` goes on in the one that is there.

    `baseline` is the run that limits on drift compare with. Without it a new run is its device's
    first, and a resumed one keeps the baseline that it had.

    `on_event` and `on_status` are called from one thread of their own, and may block. `on_sample`
    is called by the control loop on every tick, and must return at once.
    """

    def __init__(
        self,
        job: Job,
        path: Path,
        *,
        resume: bool = False,
        baseline: Path | None = None,
        on_event: Callable[[Event], None] = lambda event: None,
        on_status: Callable[[Status], None] = lambda status: None,
        on_sample: Callable[[Sample], None] = lambda sample: None,
    ) -> None:
        self.job, self.path, self._resume = job, path, resume
        self._on_event, self._on_status, self._on_sample = on_event, on_status, on_sample
        self._baseline = baseline
        self._parts = Parts(path)
        self._recorder = Recorder()
        self._station: Station | None = None
        self._taken: set[int] = set()
        self._ending = Ending()
        # Once the procedure has ended, this takes the place of its own activity.
        self._activity: str | None = None

    def run(self) -> Run:
        """Raises `ThermivError` if the run cannot start. Once it has, the result tells the rest."""
        display = Chore("display", self._show, self._fail)
        with display, on_stop_signal(self._on_signal), ExitStack() as stack:
            stack.callback(self._recorder.release)
            earlier = self._take_over() if self._resume else None
            if earlier is None:
                check_new(self.path)
            self.job.check_space(self.path, len(self._taken))
            baseline = self._baseline or (locate_baseline(earlier) if earlier else None)
            self._inspector = Inspector(self.job.campaign, baseline)
            self._timekeeper = Timekeeper(self.job.step_durations_s, self._taken)
            self._analysis = LiveAnalysis(self.job.campaign.extract, self.path, self._store)
            stack.callback(self._analysis.close)
            self._analysis.check(self.job.campaign)
            with Chore("clerk", self._mind_the_disk, self._fail):
                self._use_rig(earlier)
                self._await_analysis()
            self._analysis.close()
            return self._finish()

    def stop(self, state: State, reason: str) -> None:
        """End the run early. Safe to call from any thread, and from a signal handler."""
        self._ending.ask(state, reason)
        if self._station:
            self._station.stop_requested = True

    def _fail(self, error: BaseException) -> None:
        earlier = self._ending.cause
        self._ending.fail(error)
        if isinstance(error, SafetyTrip) and (cause := self._ending.cause) and cause != earlier:
            # Told at once: should we die while switching off, the rig must still be held.
            self._recorder.report("info", cause[1])
        if self._station:
            self._station.stop_requested = True

    def _on_signal(self, name: str) -> None:
        if name in ("SIGINT", "SIGBREAK"):
            self.stop("aborted", "The run was aborted with Ctrl-C.")
        else:
            self.stop("interrupted", f"The run was interrupted by {name}.")

    def _take_over(self) -> Run:
        self._recorder.journal = Journal.reopen(self.path)
        remote.receive(self._parts)
        earlier = open_run(self.path)
        self._taken = set(earlier.sweeps)
        return earlier

    def _use_rig(self, earlier: Run | None) -> None:
        session = RigSession(
            self.job.rig_file,
            f"the run {self.path.absolute()}",
            run_path=self.path,
            start_s=resuming.last_time_s(earlier) + resuming.gap_s(earlier) if earlier else 0.0,
            report=self._recorder.report,
        )
        with session:
            self._begin(session.rig, earlier)
            self._station = station = Station(session.rig, self._recorder.report)
            try:
                if self._ending.cause:
                    station.stop_requested = True
                station.control.listeners.extend([self._recorder.log, self._on_sample])
                session.tasks.append(station.control.start())
                procedure = session.rig.clock.spawn(lambda: self._measure(station), "procedure")
                session.tasks.append(procedure)
                session.stop_following()
                self._supervise(station, procedure)
            finally:
                self._activity = "switching off"
                station.stop_requested = True
                station.control.stop(timeout_s=0)
        if station.control.failure:
            self._fail(station.control.failure)
        if session.unconfirmed:
            self._ending.raise_alarm(session.unconfirmed)

    def _begin(self, rig: Rig, earlier: Run | None) -> None:
        recorder = self._recorder
        recorder.now, recorder.origin_s = rig.clock.now, rig.clock.now()
        if earlier is None:
            recorder.journal = Journal.create(self.path, self.job.setup(rig))
            recorder.report("info", "The run started.")
        else:
            recorder.origin_s -= earlier.duration_s
            resuming.announce(earlier, rig, recorder.report)
            if moved := resuming.moved_setup(earlier, self.job, recorder.report):
                recorder.write(Piece(setup=moved))
            for number in sorted(earlier.sweeps):
                self._analysis.submit(number, earlier.sweeps.pop(number))
        for warning in self.job.warnings:
            recorder.report("warning", warning)
        self._inspector.announce(recorder.report)
        if self._inspector.baseline:
            recorder.write(Piece(baseline=self._inspector.baseline))
        self._analysis.start()

    def _measure(self, station: Station) -> None:
        procedure = CampaignProcedure()
        procedure.campaign, procedure.already_taken = self.job.campaign, frozenset(self._taken)
        try:
            host(procedure, station, self._on_emit)
        except Stopped:
            pass
        except BaseException as error:
            self._fail(error)
        finally:
            # The stage does not wait for a source that is slow to answer.
            station.control.stop(timeout_s=0)
            with suppress(Exception):
                station.source.off()
            station.control.stop()
            ended_s = station.clock.now()
            self._recorder.now = lambda: ended_s

    def _on_emit(self, topic: str, record: Any) -> None:
        if topic == "sweep":
            number, curve = record
            self._recorder.write(Piece(sweeps={number: curve}))
            self._taken.add(number)
            self._timekeeper.step_done(number)
            self._analysis.submit(number, curve)
        elif topic == "paused":
            self._recorder.state = "paused" if record else "running"
            self._recorder.report("info", f"The run {'paused' if record else 'went on'}.")

    def _supervise(self, station: Station, procedure: Task) -> None:
        while not procedure.done.wait(LOOK_S):
            if failure := station.control.failure or self._analysis.failure:
                self._fail(failure)
            if self._ending.cause:
                # The stage goes off now, whatever the procedure is doing.
                station.control.stop(timeout_s=0)
                procedure.done.wait(_GRACE_S)
                return

    def _await_analysis(self) -> None:
        self._activity = "analysing"
        self._analysis.finish()
        began = time.monotonic()
        while not self._analysis.wait(LOOK_S):
            asked_at = self._ending.asked_at
            if asked_at and time.monotonic() > max(asked_at, began) + _PLUGIN_GRACE_S:
                return
        if self._analysis.failure:
            self._fail(self._analysis.failure)
        elif len(self._taken) == self.job.planned_sweeps:
            # There was nothing left to stop.
            self._ending.withdraw_request()

    def _finish(self) -> Run:
        self._activity = "saving"
        state, reason = self._ending.cause or ("complete", None)
        results = self._analysis.run_results
        checks = self._inspector.checks(self.path, state, results)
        return self._recorder.close(state, reason, Piece(results=results, checks=checks))

    def _store(self, piece: Piece) -> None:
        assert self._recorder.journal
        self._recorder.journal.add(piece)
        for warning in self._inspector.misnamed(piece):
            self._recorder.report("warning", warning)

    def _mind_the_disk(self) -> None:
        if self._station is None:
            return
        for request in remote.receive(self._parts):
            if request == "abort":
                self.stop("aborted", "The run was aborted on request.")
            elif request == "interrupt":
                self.stop("interrupted", "The run was interrupted on request.")
            else:
                self._station.pause_requested = request == "pause"
        self._recorder.write_if_due()

    def _show(self) -> None:
        # A terminal that has gone away must not end the night's work. Rich exits on a broken pipe.
        with suppress(OSError, SystemExit):
            for event in self._recorder.unseen():
                self._on_event(event)
            if station := self._station:
                self._on_status(
                    Status(
                        activity=self._activity or station.activity,
                        taken=len(self._taken),
                        planned=self.job.planned_sweeps,
                        sample=station.control.latest,
                        time_left_s=self._timekeeper.time_left_s(),
                        fits=self._analysis.latest_fits,
                        results=self._analysis.run_results,
                        paused=self._recorder.state == "paused",
                    )
                )
