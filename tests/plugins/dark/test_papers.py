import re

import papers
import pytest


def numbers(text):
    return [float(number) for number in re.findall(r"\d+\.?\d*(?:e-?\d+)?", text)]


def test_what_is_called_reproduced_agrees_with_the_print():
    rows = [*papers.lambert_rows(), *papers.papers_dark.rows(), *papers.gazquez_rows()]
    reproduced = [row for row in rows if row[4].startswith("reproduced")]
    assert len(reproduced) >= 12
    for _, quantity, printed, ours, _ in reproduced:
        error = 0.11 if printed in ("about 3 %", "0.2") else 0.007
        expected = numbers(printed) * (2 if " to " in ours else 1)
        assert numbers(ours) == pytest.approx(expected, rel=error, abs=0), quantity
