"""A live rig, as a procedure sees it."""

from collections.abc import Callable

from thermiv.curve import Curve
from thermiv.drivers.control.loop import ControlLoop, Sample
from thermiv.drivers.rig import Rig
from thermiv.drivers.roles import CHECKPOINT_S, SweepPlan


# Not Exceptions, so that a procedure's own `except Exception` cannot swallow them.
class Stopped(BaseException):
    """The run was asked to end."""


class Paused(BaseException):
    """The run was asked to pause, and the step in hand will be done again."""


class Station:
    """`report` takes a level (info, warning or error) and a sentence for the run's event log."""

    def __init__(
        self, rig: Rig, report: Callable[[str, str], None] = lambda level, text: None
    ) -> None:
        self.rig, self.clock, self.source = rig, rig.clock, rig.source
        self.report = report
        self.control = ControlLoop(rig, report)
        self.stop_requested = False
        self.pause_requested = False
        # What is going on, in a word or two, for whoever is watching.
        self.activity = "starting"

    def should_stop(self) -> bool:
        return self.stop_requested or self.pause_requested or self.control.failure is not None

    def checkpoint(self, *, may_pause: bool = True) -> None:
        """Raise if the work in hand must end: for a trip, a stop or a pause."""
        if self.control.failure is not None:
            raise self.control.failure
        if self.stop_requested:
            raise Stopped
        if self.pause_requested and may_pause:
            raise Paused

    def wait(self, seconds: float) -> None:
        """Sleep by the rig's clock, and wake for anything that ends the work."""
        self.checkpoint()
        while seconds > 0:
            self.clock.sleep(min(seconds, CHECKPOINT_S))
            seconds -= CHECKPOINT_S
            self.checkpoint()

    def next_sample(self) -> Sample:
        """The control loop's next reading, however long it takes to get one."""
        earlier = self.control.latest
        while True:
            self.wait(min(self.rig.stage.period_s, CHECKPOINT_S))
            latest = self.control.latest
            if latest is not None and latest is not earlier:
                return latest

    def sweep(self, plan: SweepPlan) -> Curve:
        """Take a sweep, within the rig's limits, and switch the source off after it."""
        self.checkpoint()
        return self.source.sweep(plan, self.checkpoint)
