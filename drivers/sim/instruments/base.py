"""What every simulated instrument does with a message: it waits its turn, and takes time."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import ClassVar

from thermiv.drivers.sim.timeline import Job, Steps
from thermiv.drivers.sim.world import World

Reply = Callable[[bytes], None]


class Instrument(ABC):
    """`place` is what it is wired to: "source", "stage", "supply", "sensor" or "sink_sensor"."""

    terminator: ClassVar[bytes] = b"\n"

    def __init__(self, world: World, place: str) -> None:
        self.world, self.place = world, place
        # One instrument may serve in several places, and a fault in any of them strikes it.
        self.places = {place}
        self.random = world.random(f"{type(self).__name__} {place}")
        self._queue: deque[tuple[str, Reply]] = deque()
        self._job: Job | None = None
        self._serving = False

    @abstractmethod
    def execute(self, message: str) -> Steps:
        """Act on one message, yielding each wait, and return the reply's bytes or None."""

    @abstractmethod
    def power_on(self) -> None:
        """Take the state that follows a power cut, with every output off."""

    def expects_reply(self, message: str) -> bool:
        """Whether the sender now waits for us, so that the bench's time may run on."""
        return "?" in message

    def interrupts(self, message: str) -> bool:
        """Whether the message ends the work in hand instead of waiting for it."""
        return False

    def receive(self, message: str, reply: Reply) -> None:
        if self._job and self.interrupts(message):
            self._job.cancel()
            self._queue.popleft()
            self._job = None
        self._queue.append((message, reply))
        self._serve()

    def owes(self, reply: Reply) -> bool:
        return any(to == reply and self.expects_reply(message) for message, to in self._queue)

    def reboot(self) -> None:
        if self._job:
            self._job.cancel()
        self._job = None
        self._queue.clear()
        self.power_on()

    def _serve(self) -> None:
        # A loop and not recursion, however long the queue has grown.
        if self._serving:
            return
        self._serving = True
        try:
            while self._queue and self._job is None:
                self._job = Job(self.world.timeline, self.execute(self._queue[0][0]), self._finish)
                self._job.start()
        finally:
            self._serving = False

    def _finish(self, answer: bytes | None) -> None:
        _, reply = self._queue.popleft()
        self._job = None
        if answer is not None:
            reply(answer + self.terminator)
        self._serve()
