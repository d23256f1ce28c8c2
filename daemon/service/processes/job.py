"""A job's process, which hosts the runner.

Its input closes when the daemon stops or dies. It then interrupts the run, since nothing should
heat with nobody left to raise an alert, and leaves word of how it ended for the next daemon.
"""

import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from thermiv.daemon.alerts import run_alert
from thermiv.daemon.qualification.baselines import find_baseline
from thermiv.daemon.report import write_report
from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.daemon.runner import remote
from thermiv.daemon.runner.job import Job
from thermiv.daemon.runner.runner import Runner
from thermiv.daemon.runner.status import TRIPPED, Status
from thermiv.daemon.service.files import write_durably
from thermiv.daemon.service.jobs.handover import Ending, Handover, Orders
from thermiv.daemon.service.processes import remembering
from thermiv.daemon.service.processes.pipes import Message, own_pipes, write
from thermiv.daemon.service.processes.reading import entry_of
from thermiv.daemon.service.processes.reporting import Reporter
from thermiv.drivers.locks import Busy
from thermiv.errors import InputError, ThermivError, describe
from thermiv.runfile import Run
from thermiv.runfile.journal import Journal
from thermiv.runfile.parts import Parts
from thermiv.runfile.reading import last_outcome
from thermiv.settings import Document

_LOCK_WAIT_S = 10.0
_DAEMON_GONE = "The run was interrupted because the daemon stopped."


class _Host:
    def __init__(self, orders: Orders, commands: Iterator[Message]) -> None:
        self._orders, self._commands = orders, commands
        self._path = Path(orders.run)
        self._wish: bool | None = None
        self.daemon_gone = False

    def run(self, reporter: Reporter) -> tuple[Ending, Run | None]:
        orders, path = self._orders, self._path
        if path.exists():
            # It may have ended just before a crash. Only a person takes up what failed.
            final = ("complete",) if orders.again else ("complete", "aborted", "failed")
            if last_outcome(path).state in final:
                # That crash may also have kept its parts from being joined.
                return self._ending(run := Journal.reopen(path).close()), run
        job = Job(Document(orders.campaign, Path(f"{orders.name}.toml")), RigFile.read(orders.rig))
        # By this it can be switched off, whatever becomes of its file.
        with suppress(OSError):
            write_durably(Path(orders.rig_copy), job.rig_file.document.text.encode())
        reporter.expect(job.rig_file.rig.stage)
        if not path.exists():
            _clear_stillborn(path)

        def on_status(status: Status) -> None:
            self._pass_on_wish()
            reporter.status(status)

        runner = Runner(
            job,
            path,
            resume=path.exists(),
            baseline=self._baseline(job),
            on_event=reporter.event,
            on_status=on_status,
            on_sample=reporter.sample,
        )
        threading.Thread(target=self._obey, args=(runner,), name="commands", daemon=True).start()
        return self._ending(run := runner.run()), run

    def _baseline(self, job: Job) -> Path | None:
        """A resumed run keeps its own. The index may lag behind files that were copied or moved."""
        if self._path.exists() or not any(limit.bounds_drift for limit in job.campaign.limit):
            return None
        if self._orders.baseline and Path(self._orders.baseline).exists():
            return Path(self._orders.baseline)
        if self._orders.baseline_is_chosen:
            raise InputError(
                f"The baseline that was chosen for this device, {self._orders.baseline}, is gone; "
                "put it back, or choose another run."
            )
        return find_baseline(job.campaign.device, self._path)

    def _obey(self, runner: Runner) -> None:
        for command in self._commands:
            if command["do"] == "abort":
                runner.stop("aborted", command["reason"])
            else:
                self._wish = command["do"] == "pause"
        self.daemon_gone = True
        runner.stop("interrupted", _DAEMON_GONE)

    def _pass_on_wish(self) -> None:
        """A pause may be asked for before there is a run to pause."""
        wish, self._wish = self._wish, None
        if wish is not None:
            with suppress(ThermivError):
                remote.send(self._path, "pause" if wish else "resume")

    def _ending(self, run: Run) -> Ending:
        entry = None
        # A run whose disk is gone has none, and its ending, a trip perhaps, must still be told.
        with suppress(Exception):
            entry = entry_of(run)
        return Ending(
            state=run.state,
            reason=run.reason,
            verdict=run.verdict,
            sweeps=len(run.sweeps),
            tripped=TRIPPED in (run.reason or ""),
            for_daemon=run.reason == _DAEMON_GONE,
            entry=entry,
            alert=run_alert(run.to_json(), rig=Path(self._orders.rig).stem),
        )


def _clear_stillborn(path: Path) -> None:
    """A crash in the instant that the run was being made leaves only an empty folder of parts."""
    parts = Parts(path)
    if not parts.numbers():
        shutil.rmtree(parts.folder, ignore_errors=True)


def _after_the_run(run: Run, cache: Path) -> None:
    try:
        remembering.remember_finished(run, cache)
        write_report(run, run.path.with_suffix(".html"))
    except Exception as error:
        print(f"{run.path.name} has no report: {describe(error)}", file=sys.stderr)


def main() -> None:
    commands, outgoing = own_pipes()
    handover = Handover(Path(sys.argv[1]), sys.argv[2])
    # Orders come only once we hold the lock, so a later daemon cannot overlook us.
    with handover.lock.acquire(timeout=_LOCK_WAIT_S):
        write(outgoing, {"ready": True})
        if (first := next(commands, None)) is None:
            return
        orders, reporter, run = Orders(**first), Reporter(outgoing), None
        host = _Host(orders, commands)
        try:
            ending, run = host.run(reporter)
        except Busy as error:
            ending = Ending(state="busy", reason=str(error))
        except ThermivError as error:
            ending = Ending(state="failed", reason=str(error))
        handover.leave(orders.job, ending)
        reporter.close(ending)
        if run and ending.state != "interrupted" and not host.daemon_gone:
            _after_the_run(run, Path(orders.cache))


if __name__ == "__main__":
    main()
