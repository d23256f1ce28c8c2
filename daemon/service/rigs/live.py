"""What a rig's present or last job has shown, in bounded memory."""

from collections import deque
from typing import Any, Generic, TypeVar

from thermiv.daemon.service.shapes.rigs import Estimate, Progress, Remark, RigHistory, Sample

T = TypeVar("T")


class Thinned(Generic[T]):
    """Spans all that it was given, evenly, and always ends with the latest."""

    def __init__(self, most: int) -> None:
        self._most, self._stride, self._count = most, 1, 0
        self._kept: list[T] = []
        self._latest: list[T] = []

    def add(self, item: T) -> None:
        if self._count % self._stride:
            self._latest = [item]
        elif len(self._kept) + 1 < self._most:
            self._kept, self._latest = [*self._kept, item], []
        else:
            self._kept, self._stride = self._kept[::2], 2 * self._stride
            self.add(item)
            return
        self._count += 1

    def items(self) -> list[T]:
        return self._kept + self._latest


class Live:
    def __init__(self, job: int | None = None) -> None:
        self.job = job
        self.progress: Progress | None = None
        self._samples: Thinned[Sample] = Thinned(1000)
        self._estimates: Thinned[Estimate] = Thinned(200)
        self._remarks: deque[Remark] = deque(maxlen=100)

    def take(self, news: dict[str, Any]) -> None:
        for sample in news["samples"]:
            self._samples.add(Sample(**sample))
        for estimate in news["estimates"]:
            self._estimates.add(Estimate(**estimate))
        self._remarks.extend([Remark(**remark) for remark in news["remarks"]])
        if "progress" in news:
            self.progress = Progress(**news["progress"])

    def come_to_rest(self, state: str) -> None:
        """The results stay on show, but nothing measures the temperature any more."""
        if self.progress:
            rest = {"activity": state, "sample": None, "time_left_s": 0.0}
            self.progress = self.progress.model_copy(update=rest)

    def history(self) -> RigHistory:
        return RigHistory(
            job=self.job,
            samples=self._samples.items(),
            estimates=self._estimates.items(),
            remarks=list(self._remarks),
        )
