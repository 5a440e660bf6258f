"""A damaged number can overflow, but numpy's own warnings would tell a user nothing."""

import pytest
from peak_cases import found, gc, signal

import gcd2csv


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("kind", ["found", "listed"])
def test_no_warning_of_numpy_reaches_the_user(lab, kind):
    values = signal((0.2, 1e4), (0.5, 1e4))[:400]
    values[118:120] = 1e308, -1e308
    lab.put("a.gcd", gc(values))
    found(("A", 0.1, 0.3), ("B", 0.4, 0.6)).assign(limits=kind).to_csv("t.csv", index=False)
    result = lab.run("--what", "info,targets,areas", "--targets", "t.csv", "--combine", tool=gcd2csv)
    assert result.status == 0 and gcd2csv.areas("input", "t.csv")["B"][0] == pytest.approx(1e4, rel=0.01)
