"""GC runs whose peaks have known areas, and the commands that calibrate them."""

import openpyxl
import pandas as pd
from peak_cases import gc, signal

import gcd2csv

TARGETS = "name,rt,relative to\nIS,1,\nA,2,\nB,3,IS\n"
SERIES = {"s1": (1e4, 1500), "s2": (1e4, 2500), "s4": (1e4, 4500)}  # 1000 for each unit of A, and 500
AMOUNTS = "file,A / mM\ns1,1\ns2,2\ns4,4\n"


def put_runs(lab, **runs):
    """Each run has the areas of IS, A and B, at 1, 2 and 3 min."""
    for name, areas in runs.items():
        lab.put(f"{name}.gcd", gc(signal(*enumerate(areas, 1), noise=0.01)))


def calibrate(lab, standards, *flags, targets=TARGETS, what="concentrations", tool=gcd2csv):
    lab.put("t.csv", targets.encode())
    lab.put("s.csv", standards if isinstance(standards, bytes) else standards.encode())
    return lab.run("--what", what, "--targets", "t.csv", "--standards", "s.csv", "--overwrite", *flags, tool=tool)


def sheet(lab, what="concentrations"):
    return pd.read_csv(lab.output / f"combined_{what}.csv", index_col=0).rename(lambda name: name.removesuffix(".gcd"))


def cells(lab, column="C"):
    """The value, the colour and the note of each run's cell in the workbook."""
    data = openpyxl.load_workbook(lab.output / "combined_concentrations.xlsx")["data"]
    colours = {"00000000": "plain", "FFE3E3E3": "grey", "FFFFE0A8": "orange"}
    return {
        file.value[:-4]: (cell.value, colours[cell.fill.fgColor.rgb], cell.comment.text if cell.comment else "")
        for file, cell in zip(data["A"][1:], data[column][1:], strict=True)
    }
