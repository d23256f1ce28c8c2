"""A rig in use. However that ends, its outputs are switched off."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Self

from thermiv.clock import Clock, FollowedClock, Task
from thermiv.daemon.rigs.building import make_rig
from thermiv.daemon.rigs.guardian import Guardian
from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.drivers.locks import Claim
from thermiv.drivers.rig import Rig
from thermiv.drivers.safety import NotOff, alarm, connect_safely, make_safe
from thermiv.errors import InputError
from thermiv.system import staying_awake

if TYPE_CHECKING:
    from thermiv.drivers.sim.process import BenchProcess

# Long enough for the guardian of a killed run to finish with the instruments.
_LOCK_WAIT_S = 3.0
_QUIET_TRY_S = 1.0
_STRAGGLER_S = 3.0


class RigSession:
    """Starts the bench if there is one, locks the rig, posts a guardian, connects, makes safe.

    The thread that enters follows the rig's clock until it calls `stop_following`. Afterwards,
    `unconfirmed` holds the outputs that may still be on, which the guardian goes on trying.
    Other threads that use the rig go in `tasks`, and must be told to end before the session does.

    Args:
        holder: what another process is told is using the rig.
        run_path: the run in which the guardian notes that it had to act.
        start_s: where the clock starts, for a run that is resumed.
        report: takes a level and a sentence, and must return at once.
    """

    rig: Rig

    def __init__(
        self,
        file: RigFile,
        holder: str,
        *,
        run_path: Path | None = None,
        start_s: float = 0.0,
        report: Callable[[str, str], None] = lambda level, text: None,
    ) -> None:
        self._file, self._holder, self._run_path = file, holder, run_path
        self._start_s, self._report = start_s, report
        self._following = ExitStack()
        self.bench: BenchProcess | None = None
        self.unconfirmed: dict[str, str] = {}
        self.tasks: list[Task] = []

    def __enter__(self) -> Self:
        file = self._file
        with ExitStack() as stack:
            # A bench of our own has instruments that nobody else can name.
            locked = {} if file.is_bench else file.rig.addresses()
            claim = Claim(set().union(*locked.values()), self._holder, _LOCK_WAIT_S, self._run_path)
            guardian = Guardian()
            stack.callback(lambda: guardian.leave(keep_trying=self.unconfirmed))
            stack.callback(claim.release)
            tables = file.tables
            if file.is_bench:
                self.bench = self._start_bench()
                stack.callback(self._end_bench)
                tables = self.bench.rig
            else:
                stack.enter_context(staying_awake())
            address = tables.get("clock", {}).get("address")
            clock = FollowedClock(address) if address else Clock(self._start_s)
            stack.callback(clock.close)
            self.rig = make_rig(tables, clock)
            stack.callback(self.rig.close)
            guardian.post(tables, locked, self._run_path)
            stack.enter_context(self._following).enter_context(clock.following())
            try:
                connect_safely(self.rig)
            except NotOff as error:
                self.unconfirmed = error.unconfirmed
                raise
            claim.start_driving()
            stack.callback(self._switch_off)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        self._stack.close()

    def stop_following(self) -> None:
        """For a thread that only watches from here on, so that a bench does not wait for it."""
        self._following.close()

    def _switch_off(self) -> None:
        rig = self.rig
        self.stop_following()
        # Should this be interrupted, the guardian must still take over.
        self.unconfirmed = dict.fromkeys(rig.outputs, "Switching off was interrupted.")
        with rig.clock.following():
            if stragglers := [task for task in self.tasks if not task.done.is_set()]:
                # Off cannot wait for them, but one that is held up in a driver may yet switch on.
                make_safe(rig.outputs, rig.clock, 0)
                end_s = rig.clock.now() + _STRAGGLER_S
                for task in stragglers:
                    task.join(end_s - rig.clock.now())
            self.unconfirmed = make_safe(rig.outputs, rig.clock, _QUIET_TRY_S)
            if self.unconfirmed:
                self._report("error", alarm(self.unconfirmed))
                left = {name: rig.outputs[name] for name in self.unconfirmed}
                self.unconfirmed = make_safe(left, rig.clock, rig.settings.recovery.off_wait_s)
                if not self.unconfirmed:
                    self._report("warning", "All outputs are now confirmed off.")

    def _start_bench(self) -> "BenchProcess":
        from thermiv.drivers.sim.process import BenchProcess

        document = self._file.document
        try:
            return BenchProcess(self._file.tables, document.path.parent, self._start_s)
        except InputError as error:
            raise document.blame(error) from None

    def _end_bench(self) -> None:
        assert self.bench
        (self.bench.abandon if self.unconfirmed else self.bench.stop)()
