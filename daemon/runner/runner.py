"""The runner: the one process that talks to a rig's instruments during a run.

The procedure and the control loop each have a thread. The main thread only supervises, so that it
can switch the rig off even when one of them hangs.
"""

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from thermiv.daemon.analysis.live import LiveAnalysis
from thermiv.daemon.qualification.inspector import Inspector, locate_baseline
from thermiv.daemon.rigs.session import RigSession
from thermiv.daemon.runner import remote, resuming
from thermiv.daemon.runner.job import Job
from thermiv.daemon.runner.recorder import Recorder
from thermiv.daemon.runner.status import TRIPPED, Status, Timekeeper
from thermiv.drivers.control.loop import Sample
from thermiv.drivers.safety import alarm
from thermiv.errors import RunEnded, SafetyTrip, ThermivError, describe
from thermiv.procedures.campaign import CampaignProcedure
from thermiv.procedures.hosting import host
from thermiv.procedures.station import Station, Stopped
from thermiv.runfile import Event, Run, open_run
from thermiv.runfile.journal import Journal, check_new
from thermiv.runfile.layout import Piece
from thermiv.runfile.parts import Parts
from thermiv.runfile.run import Outcome, State, timestamp
from thermiv.system import on_stop_signal

_LOOK_S = 0.05
_WRITE_LOG_EVERY_S = 30.0
# How long a procedure gets to end by itself, and plugins to catch up, once the run must end.
_GRACE_S, _PLUGIN_GRACE_S = 1.0, 5.0


class Runner:
    """Runs a job into a new file at `path`, or with `resume` goes on in the one that is there.

    `baseline` is the run that limits on drift compare with. Without it a new run is its device's
    first, and a resumed one keeps the baseline that it had.

    `on_event` and `on_status` are called from the thread that calls `run`. `on_sample` is called
    by the control loop on every tick, and must return at once.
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
        self._ending: tuple[State, str] | None = None
        self._asked_to_end_at: float | None = None

    def run(self) -> Run:
        """Raises `ThermivError` if the run cannot start. Once it has, the result tells the rest."""
        with on_stop_signal(self._on_signal), ExitStack() as stack:
            earlier = self._take_over(stack) if self._resume else None
            if earlier is None:
                check_new(self.path)
            self.job.check_space(self.path, len(self._taken))
            baseline = self._baseline or (locate_baseline(earlier) if earlier else None)
            self._inspector = Inspector(self.job.campaign, baseline)
            self._timekeeper = Timekeeper(self.job.step_durations_s, self._taken)
            self._analysis = LiveAnalysis(self.job.campaign.extract, self.path, self._store)
            stack.callback(self._analysis.close)
            self._analysis.check()
            self._use_rig(earlier)
            self._await_analysis()
            self._analysis.close()
            stack.pop_all()
            return self._finish()

    def stop(self, state: State, reason: str) -> None:
        """End the run early. Safe to call from any thread, and from a signal handler."""
        self._ending = self._ending or (state, reason)
        self._asked_to_end_at = self._asked_to_end_at or time.monotonic()
        if self._station:
            self._station.stop_requested = True

    def _on_signal(self, name: str) -> None:
        if name in ("SIGINT", "SIGBREAK"):
            self.stop("aborted", "The run was aborted with Ctrl-C.")
        else:
            self.stop("interrupted", f"The run was interrupted by {name}.")

    def _take_over(self, stack: ExitStack) -> Run:
        self._recorder.journal = journal = Journal.reopen(self.path)
        stack.callback(journal.release)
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
            report=self._report_now,
        )
        with session:
            self._begin(session, earlier)
            self._station = station = Station(session.rig, self._recorder.report)
            station.stop_requested = self._ending is not None
            station.control.listeners.extend([self._recorder.log, self._on_sample])
            station.control.start()
            task = session.rig.clock.spawn(lambda: self._measure(station), "procedure")
            session.stop_following()
            try:
                self._supervise(station, task.done.wait)
            finally:
                station.stop_requested = True
                station.control.stop(timeout_s=0)
        if session.unconfirmed:
            earlier_reason = f" {self._ending[1]}" if self._ending else ""
            self._ending = ("failed", f"{alarm(session.unconfirmed)}{earlier_reason}")

    def _begin(self, session: RigSession, earlier: Run | None) -> None:
        recorder, rig = self._recorder, session.rig
        recorder.now, recorder.origin_s = rig.clock.now, rig.clock.now()
        if earlier is None:
            recorder.journal = Journal.create(self.path, self.job.setup(rig))
            recorder.report("info", "The run started.")
        else:
            recorder.origin_s -= earlier.duration_s
            recorder.report(
                "info",
                f"The run was resumed after a gap of {resuming.gap_s(earlier):.0f} s, with "
                f"{len(self._taken)} of {self.job.planned_sweeps} sweeps taken.",
            )
            for name, identity in rig.identities().items():
                if earlier.setup.instruments.get(name) != identity:
                    recorder.report("warning", f"From here on the {name} is {identity}.")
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

    def _fail(self, error: BaseException) -> None:
        text = describe(error)
        if isinstance(error, SafetyTrip):
            text = f"{TRIPPED}{text}"
        elif not isinstance(error, ThermivError):
            text = f"The run met an unexpected error: {text}"
        self._ending = self._ending or ("failed", text)
        if self._station:
            self._station.stop_requested = True

    def _supervise(self, station: Station, has_ended: Callable[[float], bool]) -> None:
        written_at, give_up_at = time.monotonic(), None
        while not has_ended(_LOOK_S):
            now = time.monotonic()
            self._obey(station)
            if station.control.is_stuck:
                self._fail(SafetyTrip("The stage's driver hangs; check its instruments and links."))
            if failure := station.control.failure or self._analysis.failure:
                self._fail(failure)
            if self._ending:
                # The stage goes off now, whatever the procedure is doing.
                station.control.stop(timeout_s=0)
                give_up_at = give_up_at or now + _GRACE_S
                if now > give_up_at:
                    return
            elif self._recorder.has_news or now - written_at > _WRITE_LOG_EVERY_S:
                written_at = now
                try:
                    self._recorder.write()
                except RunEnded as error:
                    self._fail(error)
            self._show(station.activity)

    def _obey(self, station: Station) -> None:
        for request in remote.receive(self._parts):
            if request == "abort":
                self.stop("aborted", "The run was aborted on request.")
            elif request == "interrupt":
                self.stop("interrupted", "The run was interrupted on request.")
            else:
                station.pause_requested = request == "pause"

    def _await_analysis(self) -> None:
        assert self._station
        self._analysis.finish()
        began = time.monotonic()
        while not self._analysis.wait(_LOOK_S):
            self._obey(self._station)
            self._show("analysing")
            asked_at = self._asked_to_end_at
            if asked_at and time.monotonic() > max(asked_at, began) + _PLUGIN_GRACE_S:
                return
        if self._analysis.failure:
            self._fail(self._analysis.failure)
        elif len(self._taken) == self.job.planned_sweeps and self._asked_to_end_at:
            # Asked to stop when there was nothing left to stop.
            self._ending = self._ending if self._ending and self._ending[0] == "failed" else None

    def _finish(self) -> Run:
        recorder = self._recorder
        assert recorder.journal
        recorder.state, recorder.reason = self._ending or ("complete", None)
        recorder.report("info", recorder.reason or "The run is complete.")
        self._show("saving")
        results = self._analysis.run_results
        checks = self._inspector.checks(self.path, recorder.state, results)
        try:
            recorder.write(Piece(results=results, checks=checks))
        except RunEnded as error:
            run = recorder.journal.close()
            reason = recorder.reason or str(error)
            run.outcome = Outcome("failed", reason, None, run.duration_s, timestamp())
            return run
        return recorder.journal.close()

    def _store(self, piece: Piece) -> None:
        assert self._recorder.journal
        self._recorder.journal.add(piece)
        for warning in self._inspector.misnamed(piece):
            self._recorder.report("warning", warning)

    def _report_now(self, level: str, text: str) -> None:
        self._recorder.report(level, text)
        if self._recorder.journal:
            with suppress(RunEnded):
                self._recorder.write()
        self._show("switching off")

    def _show(self, activity: str) -> None:
        status = Status(
            activity=activity,
            taken=len(self._taken),
            planned=self.job.planned_sweeps,
            sample=self._station.control.latest if self._station else None,
            time_left_s=self._timekeeper.time_left_s(),
            fits=self._analysis.latest_fits,
            results=self._analysis.run_results,
            paused=self._recorder.state == "paused",
        )
        # A terminal that has gone away must not end the night's work.
        with suppress(OSError):
            for event in self._recorder.unseen():
                self._on_event(event)
            self._on_status(status)
