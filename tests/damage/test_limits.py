"""A small file cannot cost much: it converts cheaply, or is refused at a limit. Each is tried under a cap of 1 GB."""

import os
import sys

import pytest
from build_compound import compound
from build_gcd import Channel, streams
from build_qgd import Record, qgd, scans
from build_qgd import streams as qgd_streams
from build_sac import Single, sac
from conftest import ROOT

import gcd2csv
import qgd2csv
import sac2csv

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on a process's data")


def with_xml(tag, leaves):
    xml = f"<?xml version='1.0'?><{tag}>{leaves}</{tag}>"
    return compound(streams([Channel([1])]) | {"File Property": bytes(4) + xml.encode()})


def with_entries(count, **container):
    return compound(qgd_streams(scans()) | {f"Many/{k}": b"x" for k in range(count)}, **container)


def disjoint_channels(count, points):
    return compound(streams([Channel([1] * points, k + 1, f"D{k}", interval=1000, delay=k) for k in range(count)]))


def empty_cells(records):
    return qgd([Record(0, [(mass, 1) for mass in range(16000)], "SIM")] + [Record(1, [], "SIM")] * records)


BEYOND = {
    "tag.gcd": (lambda: with_xml("t" * 60000, "<a/>" * 30000), "60,000 characters in an XML tag"),
    "elements.gcd": (lambda: with_xml("t", "<a/>" * 200001), "XML elements"),
    "depth.gcd": (lambda: with_xml("t", "<a>" * 200 + "</a>" * 200), "levels of XML"),
    "text.gcd": (lambda: with_xml("t", "x" * 1000001), "characters in a text field"),
    "name.gcd": (lambda: compound(streams([Channel([1] * 9000, name="n" * 30000)])), "30,000 characters in a name"),
    "channels.gcd": (lambda: disjoint_channels(1000, 200), "1,000 channels"),
    "entries.qgd": (lambda: with_entries(10000), "directory entries"),
    "cells.qgd": (lambda: empty_cells(32000), "cells, over 500,000,000; use --format long"),
    "traces.sac": (lambda: sac([Single([1])] * 300), "301 traces"),
}
WITHIN = {
    "tag.gcd": (lambda: with_xml("t" * 256, "<a/>" * 190000), "--metadata"),
    "namespace.gcd": (lambda: with_xml("t", f"<b xmlns='{'n' * 60000}'>{'<a/>' * 30000}</b>"), "--metadata"),
    "name.gcd": (lambda: compound(streams([Channel([1] * 70000, name="n" * 1000)])), "--format=long"),
    "channels.gcd": (lambda: disjoint_channels(256, 200), "--metadata"),
    "chain.qgd": (lambda: with_entries(9900, balanced=False), "--format=wide"),
    "cells.qgd": (lambda: empty_cells(2000), "--format=wide"),
}


def capped(lab, kind, *flags):
    """One process converts the files of a type, one after the other."""

    def cap():
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))

    return lab.process("--jobs=1", *flags, script=ROOT / f"{kind}2csv.py", preexec_fn=cap)


@pytest.mark.parametrize("kind", sorted({name[-3:] for name in BEYOND}))
def test_beyond_a_limit_a_file_is_refused(lab, kind):
    names = [name for name in BEYOND if name.endswith(kind)]
    for name in names:
        lab.put(name, BEYOND[name][0]())
    result = capped(lab, kind)
    assert (result.status, lab.files()) == (1, [])
    for name in names:
        assert any(name in line and BEYOND[name][1] in line for line in result.err.splitlines()), name


@pytest.mark.parametrize(("kind", "flag"), sorted({(name[-3:], flag) for name, (_, flag) in WITHIN.items()}))
def test_within_the_limits_it_converts(lab, kind, flag):
    names = [name for name, (_, its_flag) in WITHIN.items() if name.endswith(kind) and its_flag == flag]
    inputs = [lab.put(name, WITHIN[name][0]()) for name in names]
    result = capped(lab, kind, flag)
    assert result.status == 0 and inputs, result.err
    assert {name.split(".")[0].removesuffix("_SIM") for name in lab.files()} == {path.stem for path in inputs}


@pytest.mark.parametrize(
    ("name", "cause"), [("a.sac", "not a Quadstar file"), ("a.qgd", "this is no Shimadzu data file")]
)
def test_a_huge_file_of_zeros_is_not_read(lab, name, cause):
    os.truncate(lab.put(name, b""), 3 << 30)
    assert cause in capped(lab, name[-3:], "--metadata").err


def test_the_api_reports_a_limit_as_a_read_error(lab):
    with pytest.raises(qgd2csv.ReadError, match=r"a\.gcd: it has 60,000 characters"):
        gcd2csv.read_gcd(lab.put("a.gcd", BEYOND["tag.gcd"][0]()))
    with pytest.raises(qgd2csv.ReadError, match=r"a\.sac: it has 301 traces"):
        sac2csv.process(lab.put("a.sac", BEYOND["traces.sac"][0]()))
