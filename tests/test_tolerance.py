"""A file whose numbers are all there converts, whatever else is unusual about it."""

import build_gcd
import pytest
from build_compound import compound
from build_qgd import peak_streams, scans, streams

import gcd2csv
import qgd2csv


def tables(lab, name, data, tool=qgd2csv, flags=("--format", "long")):
    """The tables of a file that must convert, and its warnings."""
    result = lab.run(lab.put(name, data), "--output-dir", name, *flags, tool=tool)
    assert result.status == 0, result.err
    return [path.read_bytes() for path in sorted((lab.folder / name).iterdir())], result.err


@pytest.mark.parametrize("spell", [str.lower, str.upper])
@pytest.mark.parametrize("flags", [(), ("--what", "peaks")])
def test_stream_names_have_no_letter_case(lab, spell, flags):
    qgd = streams(scans()) | peak_streams([(61000, 5.0, 2.0, "Decane")])
    for extension, tool, found in [("qgd", qgd2csv, qgd), ("gcd", gcd2csv, build_gcd.two_channels())]:
        usual, _ = tables(lab, f"a.{extension}", compound(found), tool, flags)
        respelled = compound({spell(name): data for name, data in found.items()})
        assert tables(lab, f"b.{extension}", respelled, tool, flags)[0] == usual
