import subprocess
import sys
from contextlib import nullcontext

from tests.support import ROOT, SMALL, check, write_network
from validation import expectations


def test_kept_configurations_change_no_problem(tmp_path, monkeypatch):
    tables = {"demand": SMALL["demand"] + "008,NA,2027,-1\n007,Mars,2027,x\n"}
    path = write_network(tmp_path, **tables)
    quick = check(path).problems
    monkeypatch.setattr(expectations, "configurations_kept", nullcontext)
    assert len(quick) >= 4
    assert check(path).problems == quick


def test_statistics_wait_until_they_are_used():
    script = (
        "import sys; from validation.expectations import Validator; Validator()\n"
        "assert 'scipy.stats' not in sys.modules\n"
        "from scipy import stats; assert stats.norm.cdf(0) == 0.5"
    )
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True, timeout=120)
