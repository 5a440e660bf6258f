"""NIST MS Search and MS-DIAL read each byte of a name as a character, and the first takes 511."""

import pandas as pd
import pytest
from area_cases import records
from build_qgd import qgd


def entry(lab, name, file="a"):
    lab.put(f"{file}.qgd", qgd(records()))
    pd.DataFrame({"name": [name], "start": [1.9], "end": [2.1]}).to_csv("t.csv", index=False)
    lab.run("--what", "spectrum", "--targets", "t.csv", "--to", "msp", "--combine")
    return (lab.output / "combined_spectrum.msp").read_bytes()


@pytest.mark.parametrize(
    ("name", "spelled"),
    [
        ("\u03b1-Pinene", "alpha-Pinene"),
        ("\u0394\u2079-THC", "Delta9-THC"),
        ("(\xb1)-\u03b3-Lacton, 5 \xb5g", "(+/-)-gamma-Lacton, 5 ug"),
        ("4,4\u2032\u2013DDT", "4,4'-DDT"),
        ("Żółć Vnitřní Øl Weiß e\u0301 \u03ac", "Zolc Vnitrni Ol Weiss e alpha"),
        ("\u22069-THC", "Delta9-THC"),
        (
            "\xdf-Pinene, 17\xdf-Estradiol, (E)-\xdf-Ocimene, Ru\xdf",
            "beta-Pinene, 17beta-Estradiol, (E)-beta-Ocimene, Russ",
        ),
        ("What?", "What?"),
    ],
)
def test_a_name_is_spelled_in_ascii(lab, name, spelled):
    data = entry(lab, name, file="Lösung")
    assert data.decode("ascii").startswith(f"Name: {spelled} (Losung, target 1 at 2.000 min)\r\n")


def test_a_name_in_another_script_is_kept_in_the_comment(lab):
    name, _, comment = entry(lab, "デカン 2").decode().splitlines()[:3]
    assert name == "Name: ??? 2 (a, target 1 at 2.000 min)" and comment.endswith("デカン 2 (a, target 1 at 2.000 min)")


def test_a_long_name_is_cut_but_keeps_what_sets_it_apart(lab):
    name = entry(lab, "\u03b2" * 900).splitlines()[0].removeprefix(b"Name: ")
    assert len(name) == 511 and name.startswith(b"betabeta") and name.endswith(b" (a, target 1 at 2.000 min)")
