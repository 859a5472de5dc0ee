"""The README's table is the contest's, and its examples run."""

import re

import numpy as np
import pandas as pd
import pytest

from scripts import ROOT

README = (ROOT / "README.md").read_text("utf-8")


def test_the_table_holds_the_medians_of_the_contest():
    verdicts = pd.read_csv(ROOT / "book" / "data" / "contest.csv")
    verdicts = verdicts.query("case == 'paper' and duty in (0.1, 1)")
    rows = re.findall(r"(?m)^\| ([a-z -]+?) \| (direction|total|any) \| (.*) \|$", README)
    assert len(rows) >= 6
    for scheme, rule, cells in rows:
        found = verdicts[(verdicts.scheme.str.lower() == scheme) & (verdicts.rule == rule)]
        slow, fast = (found[found.rate == rate] for rate in (10, 100))
        wanted = [slow.mean_db.median(), fast.mean_db.median(), fast.worst_db.median()]
        *losses, passes = (float(cell.strip("%")) for cell in cells.split(" | "))
        assert np.allclose(losses, wanted, rtol=0, atol=0.0501), scheme
        assert passes == pytest.approx(100 * fast.passed.mean(), abs=0.501), scheme


def test_the_examples_that_need_no_file_run():
    variables = {}
    for code in re.findall(r"(?s)```python\n(.*?)```", README):
        if "runs.mat" not in code:
            exec(code, variables)
    assert all(variables[name].feasible for name in ("design", "both", "mine"))
