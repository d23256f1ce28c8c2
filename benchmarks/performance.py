"""Measures what docs/performance.md reports, and ends with status 1 if a target is missed.

python benchmarks/performance.py [PART]... [--jobs N]
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

# Each part yields rows: a name, its figures, and whether they meet their target, if they have one.
NUMERICS = ("equations", "iteration", "fits", "start-up")
ON_BENCHES = ("sweeps", "campaign", "lags", "estimates", "stages")
_VERDICTS = {True: "met", False: "MISSED", None: ""}


def rows_of(part, pool):
    # Imported late, since each worker of the pool imports this file too.
    if part in NUMERICS:
        import performance_numerics

        return getattr(performance_numerics, part.replace("-", "_"))()
    import performance_campaigns

    return getattr(performance_campaigns, part)(pool)


def main():
    parts = (*NUMERICS, *ON_BENCHES)
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    parser.add_argument("--jobs", type=int, default=2, help="benches that run at once")
    asked = parser.parse_args()
    if not set(asked.parts) <= set(parts) or asked.jobs < 1:
        parser.error(f"name parts out of {', '.join(parts)}, and give one job or more.")
    misses = 0
    with ProcessPoolExecutor(asked.jobs, get_context("spawn")) as pool:
        for part in asked.parts or parts:
            print(f"{part}:", flush=True)
            for name, figures, is_met in rows_of(part, pool):
                verdict = _VERDICTS[None if is_met is None else bool(is_met)]
                misses += verdict == "MISSED"
                print(f"  {verdict:6} {name:42} {figures}", flush=True)
    return f"Targets missed: {misses}." if misses else None


if __name__ == "__main__":
    sys.exit(main())
