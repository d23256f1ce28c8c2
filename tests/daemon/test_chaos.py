"""The first 35 trials of benchmarks/chaos.py, in which each fault and each signal comes twice."""

import sys

import pytest


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.timeout(600)
@pytest.mark.parametrize("first", range(0, 35, 5))
def test_each_fault_and_signal_leaves_the_rig_safe_and_the_run_whole(first):
    from chaos import try_seed

    verdicts = [try_seed(seed) for seed in range(first, first + 5)]
    assert [verdict for verdict in verdicts if verdict.problems] == []
    assert sum(verdict.struck for verdict in verdicts) >= 3
