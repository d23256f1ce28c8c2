"""Compares the heating and the cooling passes of a run."""

import math

import numpy as np

from thermiv.plugins.bandgap.laws import Law

_A_STEP_K = 0.5
# Two readings this close are visits to one temperature, whatever the shape of the true law.
_PAIRED_K = 2.0
_NOTICEABLE_K, _DOUBTFUL_K = 0.1, 1.0


def compare_passes(law: Law) -> tuple[list[str], list[str]]:
    """Doubts and remarks, from a law of voltage against temperature in the order of measurement."""
    t, line = law.points[0], law.line
    steps = np.diff(t, prepend=t[0])
    moves = np.flatnonzero(np.abs(steps) > _A_STEP_K)
    if not len(moves) or line.slope == 0:
        return [], []
    # A curve belongs to the pass that last moved the stage.
    latest = np.maximum(np.searchsorted(moves, np.arange(len(t)), side="right") - 1, 0)
    rising = steps[moves[latest]] > 0
    up, down = np.flatnonzero(rising), np.flatnonzero(~rising)
    if not (len(up) and len(down)):
        return [], []
    up = up[np.argsort(t[up])]
    partner = up[np.searchsorted((t[up][1:] + t[up][:-1]) / 2, t[down])]
    paired = np.abs(t[partner] - t[down]) < _PAIRED_K
    if not paired.any():
        return [], []
    up, down = partner[paired], down[paired]
    gap_V = float(np.mean(line.residual[down] - line.residual[up]))
    sigma = math.sqrt(np.mean(1 / line.weight[down] + 1 / line.weight[up]) / len(set(up)))
    gap_K = gap_V / line.slope
    if abs(gap_V) < 3 * sigma or abs(gap_K) < _NOTICEABLE_K:
        return [], []
    sentence = (
        f"Heating and cooling disagree by {abs(gap_V) * 1e3:.2g} mV, as if the device were "
        f"{abs(gap_K):.2g} K {'warmer' if gap_K > 0 else 'colder'} on the way down; "
        + ("hold each temperature longer" if gap_K > 0 else "check the sensor's contact")
        + ", or see whether the device has changed."
    )
    return ([sentence], []) if abs(gap_K) > _DOUBTFUL_K else ([], [sentence])
