"""The table of targets is read as people save it, and a wrong row is named before any run is read."""

import random

import pandas as pd
import pytest
from build_compound import compound
from build_qgd import Record, peak_streams, qgd, streams

import qgd2csv
from qgd2csv_extras.areas import targets

RECORDS = [Record(60000 + 600 * k, [(1141, 470 + max(0, 50 - 10 * abs(k - 10))), (1462, 480)]) for k in range(21)]
EXPECTED = [["Décane, dry", "m/z 57", 1.0, 1.2], ["=All", "TIC", 1.05, 1.15]]


def read(lab, data):
    """The targets as the table shows them."""
    path = lab.put("targets.csv", data.encode() if isinstance(data, str) else data)
    return qgd2csv.read_qgd(lab.put("a.qgd", qgd(RECORDS))).areas(path).iloc[:, :4].to_numpy().tolist()


@pytest.mark.parametrize(
    "text",
    [
        'name,start / min,end / min,mz\n"Décane, dry",1,1.2,57\n=All,1.05,1.15,\n',
        "Name;Start;End;m/z\r\nDécane, dry;1;1,2;57\r\n'=All;1,05;1,15\r\n",
        "My targets\t\t\r\r M/Z \tEND (min)\tnote\tStart [min]\tNAME\r"
        "57\t1.2\tx\t1\tDécane, dry\r\t\t\rtic\t1.15\t\t1.05\t=All",
        'sep=,\nend_min, start_min, name, mz\n"1,2", "1,0", "Décane, dry", 57\n1.15e0, 1.05, =All,\n,,,\n',
        "name|start/min|end/min|mz|start / s\nDécane, dry|1|1.2|57|60\n=All|1.05|1.15||63\n",
    ],
)  # fmt: skip
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be"])
def test_as_people_save_it(lab, text, encoding):
    assert read(lab, text.encode(encoding)) == EXPECTED


def test_a_code_page_that_is_uncertain_is_said_and_can_be_named(lab):
    lab.put("a.qgd", qgd(RECORDS))
    lab.put("t.csv", "name,start,end\nŻółć,1,1.2\n".encode("cp1250"))
    command = ["--what", "areas", "--targets", "input/t.csv", "--overwrite"]
    assert "input/t.csv: the code page of its text is uncertain" in lab.run(*command).err
    assert lab.run(*command, "--encoding", "cp1250").err == "" and lab.lines("a.csv")[1].startswith("Żółć,TIC")


@pytest.mark.filterwarnings("ignore:.*(no clear peak|not measured)")
@pytest.mark.parametrize(
    ("row", "traces"),
    [
        ("1;1,2;57,05", ["57"]), ("1;1,2;73,1", ["73"]), ("1;1,2;57,73", ["57", "73"]), ("1;2;73,1", ["73"]),
        ("1;1.2;57,85", ["57", "85"]), ("1;1,2;50:80 57", ["57", "73"]),
    ],
)  # fmt: skip
def test_a_comma_among_the_masses(lab, row, traces):
    assert [each[1] for each in read(lab, f"name;start;end;mz\nA;{row}")] == [f"m/z {mass}" for mass in traces]


@pytest.mark.parametrize(
    ("titles", "said"),
    [
        ("quant_mz", "column 'quant_mz' is"), ("mz1,mz2", "columns 'mz1', 'mz2' are"),
        ("area,Masse", "column 'Masse' is"),
        (",height", "column number 4, without a title is"), ("peak,area %", ""), ("mz,note", ""),
    ],
)  # fmt: skip
def test_masses_under_another_title_are_not_passed_over_in_silence(lab, recwarn, titles, said):
    read(lab, f"name,start,end,{titles}\nA,1,1.2,57")
    texts = [str(each.message).partition("csv: the ")[2].partition(" not used")[0] for each in recwarn]
    assert texts == ([said] if said else [])


def test_a_frame_serves_too(lab):
    frame = pd.DataFrame({"name": ["Décane, dry", "=All"], "start": [1, 1.05], "end": [1.2, 1.15], "mz": [57, None]})
    run = qgd2csv.read_qgd(lab.put("a.qgd", qgd(RECORDS)))
    assert run.areas(frame).iloc[:, :4].to_numpy().tolist() == EXPECTED
    with pytest.raises(qgd2csv.ReadError, match=r"the targets: row 2 \(=All\): its end, 1 min, is not after"):
        run.areas(frame.assign(end=[2, 1]))
    with pytest.raises(qgd2csv.ReadError, match="it needs the columns"):
        run.areas(frame.drop(columns="end"))


@pytest.mark.parametrize("flags", ["", "--decimal ,", "--sep tab --combine"])
def test_a_table_of_peaks_serves_as_it_is(lab, flags):
    lab.put("a.qgd", compound(streams(RECORDS) | peak_streams([(66000, 1, 1, "+1,2-Diol"), (66300, 1, 1, "")])))
    lab.run("--what", "peaks", *flags.split())
    lab.run("--what", "areas", "--targets", lab.output / lab.files()[0], "--suffix", "_areas")
    assert [line.rsplit(",", 4)[0] for line in lab.lines("a_areas.csv")[1:]] == [
        '"\'+1,2-Diol",TIC,1.05,1.17',
        "1.105 min,TIC,1.055,1.175",
    ]


def test_a_row_without_a_name_or_an_apex_is_called_by_its_limits(lab):
    assert read(lab, "name,start,end\n,1,1.2")[0][0] == "1 to 1.2 min"


HEADER = "Day 1\nname,start / min,end / min,mz\nGood,1,1.2,57\n\n"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (HEADER + "Bad,1.2,1", "row 5 (Bad): its end, 1 min, is not after its start, 1.2 min"),
        (HEADER + "Bad,1,1", "row 5 (Bad): its end, 1 min, is not after"),
        (HEADER + "Bad,,1", "row 5 (Bad): it has no start"),
        (HEADER + "Bad", "row 5 (Bad): it has no start"),
        (HEADER + ",1,01-Feb", "row 5: its end '01-Feb' is not a number of minutes"),
        (HEADER + "Bad,1,1e999", "is not a number of minutes"),
        (HEADER + "Bad,1,2,5x", "row 5 (Bad): '5x' is not a range"),
        (HEADER + "Bad,1,2,57,71", "row 5 (Bad): it has more cells than there are titles"),
        ('name,start,end,note\nBad,1,2,"see\nNext,3,4,', "row 2 (Bad): a quote is not closed"),
        (HEADER + "x" * 1001 + ",1,2", "its name is longer than the limit"),
        ("name;start;end;mz\nBad;1;1,2;57,85", "row 2 (Bad): '57,85' can be one mass or two; write 57.85 or 57 85"),
        ("name,start / s,end / s\nA,60,70", "the column 'start' must be in minutes"),
        ("name,start,end,Start / min\nA,1,2,3", "two columns are called 'start'"),
        ("name,from,to\nA,1,2", "no row has the titles"),
        ("", "no row has the titles"),
        ("name,start,end\n\n", "it has no target below its titles"),
        ("name,start,end\n" + "A,1,2\n" * 2001, "2,001 targets, over the limit of 2,000"),
        ("name,start,end\nA,1,2" + "\n" * targets.MAX_BYTES, "larger than the limit of 2 MiB"),
        ("PK\3\4", "save the sheet as CSV"),
        (None, "no such file"),
    ],
    ids=lambda value: value[-40:] if isinstance(value, str) and "\n" not in value and "\3" not in value else "",
)
def test_what_is_wrong_is_named_before_any_run_is_read(lab, data, cause):
    lab.put("a.qgd", b"junk")
    if data is not None:
        lab.put("t.csv", data.encode())
    result = lab.run("--what", "areas", "--targets", "input/t.csv")
    (line,) = result.err.splitlines()
    assert (result.status, lab.output.exists()) == (2, False)
    assert line.startswith("error: input/t.csv: ") and cause in line


def test_a_damaged_file_gives_targets_or_an_error(lab):
    rng, endings = random.Random(1), set()
    for _ in range(300):
        data = bytearray(b'name;start / min;end / min;mz\r\n"A; b";1;1,2;57 73\r\nC;1,05;1,15;\r\n')
        for _ in range(rng.choice([1, 4])):
            data[rng.randrange(len(data))] = rng.choice(b'\0\xff\x81";,.-\r\n9e')
        try:
            found, _ = qgd2csv.read_targets(lab.put("t.csv", data), True)
            endings.add(all(each.start < each.end for each in found))
        except qgd2csv.ReadError as error:
            endings.add(str(error).partition(": ")[0][-5:])
    assert endings == {True, "t.csv"}
