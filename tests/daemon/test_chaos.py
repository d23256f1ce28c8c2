import sys
from concurrent.futures import ThreadPoolExecutor

import pytest


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.timeout(600)
@pytest.mark.parametrize("first", [0, 17])
def test_each_fault_and_signal_leaves_the_rig_safe_and_the_run_whole(first):
    from chaos import try_seed
    from chaos_trial import STRIKES

    # Much of a trial is spent waiting out real time-outs.
    with ThreadPoolExecutor(2) as pool:
        verdicts = list(pool.map(try_seed, range(first, first + len(STRIKES))))
    assert [verdict for verdict in verdicts if verdict.problems] == []
    assert sum(verdict.struck for verdict in verdicts) > 0.7 * len(verdicts)
