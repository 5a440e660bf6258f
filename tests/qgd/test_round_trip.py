"""Random runs of every kind and width come back as they went in."""

import io
import re
from collections import Counter
from fractions import Fraction
from math import floor

import pandas as pd
import pytest
from build_compound import compound
from build_qgd import SATURATED, Record, qgd, scans, streams
from hypothesis import given
from hypothesis import strategies as st

import qgd2csv

pytestmark = pytest.mark.filterwarnings("ignore:.*(interleaved|no vendor export|runs backwards)")


@st.composite
def records(draw):
    kind, width = draw(st.sampled_from(["scan", "SIM", "MRM"])), draw(st.integers(1, 5))
    masses = [st.integers(700, 760) | st.integers(0, 65535)] * (2 if kind == "MRM" else 1)
    points = draw(st.lists(st.tuples(*masses, st.integers(0, 256**width - 1)), max_size=8))
    code, u16, u32 = st.none() | st.integers(1, 5), st.integers(0, 65535), st.integers(0, 2**32 - 1)
    return Record(draw(u32), points, kind, width, draw(code), draw(u16), draw(u16), draw(u32))


@pytest.mark.filterwarnings("ignore:.*saturated the detector")
@given(
    st.lists(records(), min_size=1, max_size=12),
    st.fixed_dictionaries({"wide_index": st.booleans(), "version": st.sampled_from([3, 4]), "scatter": st.integers()}),
    st.sampled_from(["stored", "vendor"]),
    st.sampled_from([None, "0.5", "0.65", "0.7", "0.33"]),
)
def test_round_trip(lab, monkeypatch, written, container, intensity, boundary):
    monkeypatch.setattr(qgd2csv, "_FRAME_CELLS", 24)  # so that even these tables come in many pieces
    monkeypatch.setattr(qgd2csv, "_CHUNK_CELLS", 10)
    monkeypatch.setattr("os.linesep", "\r\n" if container["wide_index"] else "\n")
    run = qgd2csv.read_qgd(lab.put("a.qgd", qgd(written, **container)))
    assert set(run.kinds) == {record.kind for record in written}
    assert [text for text in run.warnings if "saturated the detector" not in text] == []
    flagged = [[k, p[-2] / 20] for k, r in enumerate(written) for p in r.points if r.width == 4 and p[-1] >= SATURATED]
    assert run.saturated().to_numpy().tolist() == flagged

    def column(kind, masses):
        if kind != "scan":
            return ">".join(str(mass / 20) for mass in masses)
        exact = Fraction(masses[0], 20)
        return str(round(exact) if boundary is None else floor(exact + 1 - Fraction(boundary)))

    for kind in run.kinds:
        long, wide, tic = [], [], []
        scans_of_kind = [scan for scan, record in enumerate(written) if record.kind == kind]
        for scan, record in enumerate(written):
            if record.kind == kind:
                event, cells, uses = ([] if kind == "scan" else [record.event]), Counter(), Counter()
                for point, stored in zip(record.points, record.values(), strict=True):
                    value = stored - (record.offset if intensity == "vendor" else 0)
                    long.append((scan, *event, record.ms, record.ms / 60000, *(m / 20 for m in point[:-1]), value))
                    name = column(kind, point[:-1])
                    uses[name] += 1
                    cells[name if kind == "scan" or uses[name] == 1 else f"{name} ({uses[name]})"] += value
                tic.append((*event, record.ms, record.ms / 60000, sum(cells.values())))
                wide.append(((round(record.ms / 60000, 5), record.ms, *event, sum(cells.values())), dict(cells)))
        names = sorted(
            {name for _, cells in wide for name in cells}, key=lambda n: [*map(float, re.findall(r"[\d.]+", n))]
        )
        absent = 0 if kind == "scan" else pd.NA
        table = run.wide(kind, intensity=intensity, mz_boundary=boundary and float(boundary))
        assert list(table.columns[len(wide[0][0]) :]) == names
        expected = [[str(v) for v in (*lead, *(cells.get(name, absent) for name in names))] for lead, cells in wide]
        assert [[str(v) for v in row] for row in table.itertuples(index=False)] == expected
        for layout in ("wide", "long"):
            keywords = {"intensity": intensity, "mz_boundary": boundary and float(boundary)}
            written_table = qgd2csv._tables_of(
                qgd2csv._subsets(run._qgd.records, qgd2csv.Selection(**keywords)), layout
            ).tables["" if kind == "scan" else f"_{kind}"]
            printed = io.BytesIO()
            qgd2csv.table_writer(written_table, qgd2csv.Style("csv", ";", ","), {})(printed)
            frame = getattr(run, layout)(kind, **keywords)
            assert printed.getvalue().decode() == frame.to_csv(index=layout == "long", sep=";", decimal=",")
        assert list(run.long(kind, intensity=intensity).itertuples(index=False, name=None)) == long
        for (_, row), scan in zip(run.bpc(kind, intensity=intensity).iterrows(), scans_of_kind, strict=True):
            highest = max((point for point in long if point[0] == scan), key=lambda point: point[-1], default=(-1, 0))
            assert (row.fillna(-1)["mz"], row["intensity"]) == highest[-2:]
        assert list(run.tic(kind, intensity=intensity).itertuples(index=False, name=None)) == tic


def test_a_container_whose_sector_table_outgrows_the_header(lab):
    data = compound({"Filler": bytes(8_000_000), **streams(scans(200))}, version=3, scatter=1)
    assert data[72:76] != bytes(4)
    assert qgd2csv.read_qgd(lab.put("a.qgd", data)).wide()["49"].tolist() == list(range(549, 749))
