import pytest

from thermiv.config import example
from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.daemon.runner.job import Job


def examples(*folders):
    paths = sorted(path for folder in folders for path in example(folder).glob("*.toml"))
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.name)


@examples("rigs", "benches")
def test_each_example_rig_is_valid(path):
    assert RigFile.read(path).is_bench == (path.parent.name == "benches")


@examples("campaigns")
def test_each_example_campaign_fits_the_default_bench(path):
    assert Job.read(path, example("benches/bench.toml")).planned_sweeps > 0
