"""Opens the rig that a test asks for, and keeps it open for the next, since that takes seconds."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pytest
import tomli_w

from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.daemon.rigs.session import RigSession
from thermiv.daemon.testing.live import LiveRig
from thermiv.drivers.safety import alarm, connect_safely, make_safe
from thermiv.drivers.sim.workbench import overlaid
from thermiv.errors import ThermivError
from thermiv.settings import Document

_OFF_S = 1.0
# Nobody need wait for a simulated cable to be plugged in again.
_BENCH = {"bench": {}, "recovery": {"off_wait_s": 0}}


def rig_file_for(request: pytest.FixtureRequest, default: dict[str, Any] | Path) -> RigFile:
    """The file of --thermiv-rig or else the default, with the test's markers laid over it."""
    markers = list(request.node.iter_markers("thermiv_bench"))
    folder, option = request.config.invocation_params.dir, request.config.getoption("--thermiv-rig")
    chosen = option or default
    if isinstance(chosen, dict):
        tables, path = chosen, folder / "thermiv_bench"
    else:
        file = RigFile.read(folder / chosen)
        if not file.is_bench:
            if markers:
                pytest.skip("it needs a bench of its own, and the rig is a real one")
            if option and hasattr(request.config, "workerinput"):
                pytest.fail("Workers cannot share one real rig; run without -n.", pytrace=False)
            return file
        tables, path = file.tables, file.document.path
    tables = overlaid(_BENCH, tables)
    for marker in reversed(markers):
        for changes in (*marker.args, {"bench": dict(marker.kwargs)}):
            tables = overlaid(tables, changes)
    return RigFile(Document(tomli_w.dumps(tables), path))


class Pool:
    """Holds one session at most."""

    def __init__(self) -> None:
        self._session: RigSession | None = None
        self._text = ""
        self._stack = ExitStack()

    @contextmanager
    def lend(self, find_file: Callable[[], RigFile]) -> Iterator[LiveRig]:
        try:
            file = find_file()
            session = self._connected(file)
        except ThermivError as error:
            self.close()
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        live = LiveRig(session, file)
        try:
            # Left before the rig is made safe, since Ctrl-C may have torn this line to the clock.
            with session.rig.clock.following():
                yield live
        finally:
            self._take_back(session, live)
        if unseen := live.station.unseen_failure:
            raise unseen

    def close(self) -> None:
        session, self._session = self._session, None
        self._stack.close()
        if session and session.unconfirmed:
            pytest.fail(alarm(session.unconfirmed), pytrace=False)

    def _connected(self, file: RigFile) -> RigSession:
        if self._session and file.document.text == self._text:
            # The last test may have left the instruments in any state.
            with self._session.rig.clock.following():
                connect_safely(self._session.rig)
            return self._session
        self.close()
        self._session = self._stack.enter_context(RigSession(file, "pytest"))
        self._text = file.document.text
        self._session.stop_following()
        return self._session

    def _take_back(self, session: RigSession, live: LiveRig) -> None:
        rig, is_safe = session.rig, False
        try:
            with rig.clock.following():
                live.station.stop_requested = True
                live.station.control.stop()
                # An interrupted query would leave its reply for the next.
                rig.close()
                is_safe = not make_safe(rig.outputs, rig.clock, _OFF_S)
        finally:
            if live.has_faults and not is_safe:
                self._scrap_bench(session)
            # No later test inherits a fault.
            elif live.has_faults or not is_safe or live.station.control.is_running:
                self.close()

    def _scrap_bench(self, session: RigSession) -> None:
        """A link that a test has cut on purpose raises no alarm."""
        assert session.bench
        self._session = None
        with self._stack:
            session.bench.stop()
