"""The pytest plugin. All that is heavy is imported only when a test asks for the rig."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from thermiv.daemon.testing.live import LiveRig
    from thermiv.daemon.testing.pool import Pool


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("thermiv").addoption(
        "--thermiv-rig",
        metavar="FILE",
        help="the rig or bench file behind the thermiv_rig fixture (default: a simulated bench)",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "thermiv_bench([tables], **keys): set keys of [bench], and further tables of the bench "
        "file, for thermiv_rig. The test is skipped on a real rig.",
    )


@pytest.fixture(scope="session")
def thermiv_bench() -> dict[str, Any] | Path:
    """What stands in without --thermiv-rig. Override it with a bench's tables, or a file's path."""
    return {}


@pytest.fixture(scope="module")
def _thermiv_pool() -> Iterator["Pool"]:
    # For a module only: other tests have no need to run under a guardian, or to hold the rig.
    from thermiv.daemon.testing.pool import Pool

    pool = Pool()
    yield pool
    pool.close()


@pytest.fixture
def thermiv_rig(
    request: pytest.FixtureRequest, thermiv_bench: dict[str, Any] | Path, _thermiv_pool: "Pool"
) -> Iterator["LiveRig"]:
    """A connected rig with its outputs off, which is switched off again however the test ends."""
    from thermiv.daemon.testing.pool import rig_file_for

    with _thermiv_pool.lend(lambda: rig_file_for(request, thermiv_bench)) as rig:
        # A test's own properties reach JUnit under xdist too, and tests may differ in their rigs.
        about = {"rig": rig.description, **rig.identities}
        request.node.user_properties += [(f"thermiv.{key}", text) for key, text in about.items()]
        yield rig
