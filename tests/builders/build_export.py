"""Write synthetic text exports. Shares no code with the parser. A section is a list of rows, and a row of cells."""


def text(*sections, separator="\t", decimal=".", line_end="\r\n"):
    """A cell that is a pair is a number and its decimals."""

    def cell(value):
        return f"{value[0]:.{value[1]}f}".replace(".", decimal) if isinstance(value, tuple) else str(value)

    return "".join(separator.join(map(cell, row)) + line_end for section in sections for row in [*section, []])


def header(name="a.qgd", sample="Synthetic run"):
    return [["[Header]"], ["Data File Name", rf"C:\Data\{name}"], [], ["[Sample Information]"], ["Sample Name", sample]]


def ms_trace(name, points):
    """Points are (ms, value)."""
    rows = [[(ms / 60000, 3), value, (9.83, 2)] for ms, value in points]
    titles = ["Ret.Time", "Absolute Intensity", "Relative Intensity"]
    return [["[MS Chromatogram]"], ["m/z", name], ["# of Points", len(rows)], titles, *rows]


def ms_peaks(peaks, percentages=None):
    """Peaks are those of build_qgd.peak_streams."""
    percentages = percentages or [100 * peak[1] / sum(each[1] for each in peaks) for peak in peaks]
    rows = [
        [number, *((time / 60000, 3) for time in (ms, ms - 3000, ms + 4200)), "TIC", (area, 0), (height, 0), (share, 2),
         " V ", name, "0-00-0"]
        for number, ((ms, area, height, name), share) in enumerate(zip(peaks, percentages, strict=True), 1)
    ]  # fmt: skip
    titles = ["Peak#", "Ret.Time", "Proc.From", "Proc.To", "Mass", "Area", "Height", "Conc.", "Mark", "Name", "CAS #"]
    return [["[MC Peak Table]"], ["# of Peaks", len(rows)], ["Mass", "TIC"], titles, *rows]


def gc_trace(name, points, decimals=0, keys=()):
    rows = [[(ms / 60000, 5), (value, decimals)] for ms, value in points]
    return [[f"[{name}]"], ["# of Points", len(rows)], *keys, ["R.Time (min)", "Intensity"], *rows]


def gc_peaks(peaks, channel=1):
    """Peaks are (ms, area, height, concentration, name). Their k' is that of build_gcd.peak_table."""
    rows = [
        [number, *((time / 60000, 3) for time in (ms, ms - 30, ms + 60)), (area, 0), (height, 0), (amount, 3), name,
         (240.5, 3)]
        for number, (ms, area, height, amount, name) in enumerate(peaks, 1)
    ]  # fmt: skip
    titles = ["Peak#", "R.Time", "I.Time", "F.Time", "Area", "Height", "Conc.", "Name", "k'"]
    return [[f"[Peak Table(Ch{channel})]"], ["# of Peaks", len(rows)], *([titles] if rows else []), *rows]


def gc_compounds(compounds):
    """Compounds are (name, ms, area, height, concentration)."""
    rows = [
        [number, name, (ms / 60000, 3), (area, 0), (height, 0), (amount, 3)]
        for number, (name, ms, area, height, amount) in enumerate(compounds, 1)
    ]
    titles = ["ID#", "Name", "R.Time", "Area", "Height", "Conc."]
    return [["[Compound Results(Ch1)]"], ["# of IDs", len(rows)], titles, *rows]


def table(name, **columns):
    """A section with any columns."""
    rows = list(map(list, zip(*columns.values(), strict=True)))
    return [[f"[{name}]"], ["# of Peaks" if "Peak" in name else "# of IDs", len(rows)], list(columns), *rows]
