"""Throws each bench fault and each signal at campaigns, at random moments.

    python benchmarks/chaos.py [--trials 1000] [--first 0] [--jobs 4]

Needs POSIX signals. The folder of a trial that finds a problem is kept. Ctrl-C ends early,
with the table so far.
"""

import argparse
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from chaos_trial import STRIKES, Trial, Verdict


def try_seed(seed: int) -> Verdict:
    folder = Path(tempfile.mkdtemp(prefix=f"thermiv-chaos-{seed}-"))
    trial = Trial(seed, folder)
    try:
        trial.run()
    except Exception as error:
        trial.verdict.problems.append(f"the trial broke: {error!r}")
    if trial.verdict.problems:
        print(trial.verdict, trial.fault, folder, file=sys.stderr, flush=True)
    else:
        shutil.rmtree(folder, ignore_errors=True)
    return trial.verdict


def summarise(name: str, verdicts: list[Verdict]) -> str:
    def worst(values, form):
        known = [abs(value) for value in values if value is not None]
        return format(max(known), form) if known else "-"

    cells = [
        name,
        len(verdicts),
        sum(v.struck for v in verdicts),
        sum(v.resumed for v in verdicts),
        worst((v.off_after_s for v in verdicts), ".2f"),
        worst((v.past_limit_K for v in verdicts), ".1f"),
        worst((v.Eg_error_eV and 1000 * v.Eg_error_eV for v in verdicts), ".1f"),
        sum(bool(v.problems) for v in verdicts),
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=4)
    options = parser.parse_args()
    verdicts = []
    with ThreadPoolExecutor(options.jobs) as pool:
        try:
            for verdict in pool.map(try_seed, range(options.first, options.first + options.trials)):
                verdicts.append(verdict)
                print(len(verdicts), end="\r", file=sys.stderr, flush=True)
        except KeyboardInterrupt:
            pool.shutdown(cancel_futures=True)
    print("| strike | trials | struck | resumed | off in, s | past limit, K | Eg, meV | failed |")
    print("| --- " * 8 + "|")
    for strike in STRIKES:
        print(summarise(strike, [v for v in verdicts if v.strike == strike and not v.unreachable]))
    print(summarise("stage unreachable", [v for v in verdicts if v.unreachable]))
    return int(any(verdict.problems for verdict in verdicts))


if __name__ == "__main__":
    sys.exit(main())
