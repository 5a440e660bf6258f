"""Whole-process time and peak memory against a peer and the import floor. For Linux and macOS.

    pip install openreadout polars pyarrow    # the peer; optional
    python tests/tools/benchmark.py [--repeats 15] [--only single ...] [--release FOLDER]

The commands of a section take turns, so that a busy machine slows all alike. Figures are medians.
"""

import argparse
import importlib.metadata
import importlib.util
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SAMPLES = ROOT.parent / "shared" / "samples"
REAL_FILES = sorted([*SAMPLES.glob("gcd/*.gcd"), *SAMPLES.glob("sac/*.sac")])
HAS_PEER = all(importlib.util.find_spec(name) for name in ("openreadout", "polars", "pyarrow"))
FLOOR = ["-c", "import pandas, olefile"]

PEER_MZML = "import os, openreadout; os.mkdir('output'); openreadout.export('usual.qgd', 'output/a.mzML', to='mzml')"
SPAWNED = f"""
import multiprocessing, sys
sys.path.insert(0, {str(ROOT)!r})
import qgd2csv
multiprocessing.set_start_method("spawn")
sys.exit(qgd2csv.main())
"""
PEER = """
import os, sys, openreadout, polars as pl
os.mkdir("output")
for k, path in enumerate(sys.argv[2:]):
    points = pl.from_arrow(openreadout.open(path).to_arrow(spectra=True))
    intensity = pl.col("intensity").cast(pl.Int64)
    if sys.argv[1] == "wide":
        points = points.with_columns(pl.col("mz").round().cast(pl.Int32), intensity)
        table = points.pivot(on="mz", index="rt_s", values="intensity", aggregate_function="sum").fill_null(0)
    else:
        ms, minutes = (pl.col("rt_s") * 1000).round().cast(pl.Int64), pl.col("rt_s") / 60
        table = points.select("scan", ms.alias("ms"), minutes.alias("min"), "mz", intensity).with_row_index()
    table.write_csv(f"output/{k}.csv")
"""


def measure(arguments, cap=None):
    """Seconds, and the peak resident MB of the largest process. Under a cap on its memory, it is expected to fail."""
    shutil.rmtree("output", ignore_errors=True)
    limit = cap and (lambda: resource.setrlimit(resource.RLIMIT_DATA, (cap, cap)))
    with open("log", "wb") as log:
        started = time.perf_counter()
        process = subprocess.Popen([sys.executable, *arguments], stdout=log, stderr=log, preexec_fn=limit)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode and not cap:
        sys.exit(Path("log").read_text())
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def race(commands, repeats, slower=1.05):
    commands = {name: arguments for name, arguments in commands.items() if HAS_PEER or "peer" not in name}
    rounds = [{name: measure(arguments) for name, arguments in commands.items()} for _ in range(repeats)]
    seconds, memory = {}, {}
    for name in commands:
        times, peaks = zip(*(each[name] for each in rounds), strict=True)
        seconds[name], memory[name] = statistics.median(times), max(peaks)
        print(f"  {name:32} {seconds[name]:6.2f} s  ({min(times):.2f} to {max(times):.2f})  {memory[name]:5.0f} MB")
    for name in [name for name in commands if f"{name}, release" in commands]:
        target("time / release's", seconds[name] / seconds[f"{name}, release"], most=slower)
        target("memory / release's", memory[name] / memory[f"{name}, release"], most=1.05)
    return seconds, memory


def target(name, value, least=0, most=float("inf")):
    verdict = "met" if least <= value <= most else "MISSED"
    print(f"  {name:32} {value:6.2f}    target {f'>= {least}' if least else f'<= {most}'}: {verdict}")


def build(name, expression):
    # In a process of its own, because a child's peak memory starts from its parent's.
    code = "import sys, build_batches, build_compound, build_export, build_gcd, build_qgd\n"
    code += f"open(sys.argv[1], 'wb').write({expression})"
    subprocess.run([sys.executable, "-c", code, os.path.abspath(name)], cwd=ROOT / "tests/builders", check=True)


def ours(layout, *arguments):
    return [ROOT / "qgd2csv.py", "--format", layout, *arguments]


def beside(release, commands):
    """These commands of ours, and the same of a release if one was named."""
    if release is None:
        return commands
    return commands | {f"{name}, release": [release / script.name, *rest] for name, (script, *rest) in commands.items()}


def single(repeats, release):
    for layout, lead in (("wide", 2), ("long", 1)):
        commands = {
            "floor": FLOOR,
            layout: ours(layout, "usual.qgd"),
            f"{layout}, peer": ["-c", PEER, layout, "usual.qgd"],
            f"{layout}, decimal comma": ours(layout, "usual.qgd", "--sep", ";", "--decimal", ","),
        }
        seconds, memory = race(commands, repeats)
        large = f"{layout}, 10 x the scans"
        large_seconds, large_memory = race({large: ours(layout, "large.qgd")}, min(repeats, 5))
        if HAS_PEER:
            target("peer's time / ours", seconds[f"{layout}, peer"] / seconds[layout], least=lead)
        target("peak MB", memory[layout], most=200)
        target("10 x: time / usual", large_seconds[large] / seconds[layout], most=10)
        target("10 x: peak MB", large_memory[large], most=550)


def batch(repeats, release):
    files = [shutil.copy("usual.qgd", f"run{k}.qgd") for k in range(20)]
    for layout, lead in (("wide", 4), ("long", 1.3)):
        commands = {
            f"{layout}, 20 runs": ours(layout, *files),
            f"{layout}, 20 runs, spawned": ["-c", SPAWNED, "--format", layout, *files],
            f"{layout}, 4 runs": ours(layout, *files[:4]),
            "peer": ["-c", PEER, layout, *files],
        }
        seconds, _ = race(commands, min(repeats, 5))
        for end in ("", ", spawned") if HAS_PEER else ():
            target(f"peer's time / ours{end}", seconds["peer"] / seconds[f"{layout}, 20 runs{end}"], least=lead)


def companions(repeats, release):
    if not REAL_FILES:
        print("  skipped: the real files in ../shared/samples are not there")
        return
    commands = {
        f"{file.name}, {layout}": [ROOT / f"{file.suffix[1:]}2csv.py", file, "--format", layout]
        for file in REAL_FILES
        for layout in ("wide", "long")
    }
    seconds, _ = race({"floor": FLOOR, **commands}, repeats)
    for name in commands:
        target(f"{name} / floor", seconds[name] / seconds["floor"], most=2)


def exchange(repeats, release):
    commands = {to: [ROOT / "qgd2csv.py", "--to", to, "usual.qgd"] for to in ("mzml", "cdf")}
    seconds, memory = race({**commands, "mzml, peer": ["-c", PEER_MZML]}, repeats)
    _, large_memory = race({f"{to}, 10 x": [*command[:-1], "large.qgd"] for to, command in commands.items()}, 3)
    for to, lead in (("mzml", 1), ("cdf", 1.8)):
        if HAS_PEER:
            target(f"peer's mzML / our {to}", seconds["mzml, peer"] / seconds[to], least=lead)
        target(f"{to}: peak MB", memory[to], most=200)
        target(f"{to}, 10 x: peak MB", large_memory[f"{to}, 10 x"], most=550)


def special(repeats, release):
    """Tables that are costly by the cell."""
    build("mrm.qgd", "build_qgd.mrm_run()")
    build("small_mrm.qgd", "build_qgd.mrm_run(37000, 990)")
    race({"MRM, wide": ours("wide", "mrm.qgd"), "MRM, long": ours("long", "mrm.qgd")}, min(repeats, 5))
    for name, path in [("xlsx", "usual.qgd"), ("MRM to xlsx", "small_mrm.qgd")]:
        race(beside(release, {name: ours("wide", path, "--to", "xlsx")}), min(repeats, 5))


def all_masses(repeats, release):
    files = [shutil.copy("usual.qgd", f"run{k}.qgd") for k in range(46)]
    command = ours("wide", "--mz", "35:400", "--combine")
    race(beside(release, {"10 runs": [*command, *files[:10]]}), min(repeats, 3))
    for name, arguments in beside(release, {"46 runs in 1.5 GB": [*command, *files]}).items():
        seconds, _ = measure(arguments, cap=1_500_000_000)
        names_limit = "columns, over 16,384" in Path("log").read_text()
        print(f"  {name:32} {seconds:6.2f} s  {'names' if names_limit else 'does not name'} the limit on columns")
        if "release" not in name:
            target("seconds to name it", seconds if names_limit else float("inf"), most=20)


def areas(repeats, release):
    files = [shutil.copy("usual.qgd", f"run{k}.qgd") for k in range(20)]
    rows = [f"Target {k},{2 + 0.45 * k:.2f},{2.25 + 0.45 * k:.2f},{40 + 7 * k}\n" for k in range(50)]
    Path("targets.csv").write_text("name,start,end,mz\n" + "".join(rows))
    Path("found.csv").write_text("name,start,end,mz,limits\n" + "".join(rows).replace("\n", ",found\n"))
    commands = {
        "--mz 73, 20 runs": ours("wide", "--mz", "73", "--combine", *files),
        "50 targets, 20 runs": ours("wide", "--what", "areas", "--targets", "targets.csv", "--combine", *files),
    }
    found = {"50 found targets": ours("wide", "--what", "areas", "--targets", "found.csv", "--combine", *files)}
    seconds, _ = race(beside(release, commands) | found, min(repeats, 5))
    target("found / listed", seconds["50 found targets"] / seconds["50 targets, 20 runs"], most=2)
    target("50 targets / --mz 73", seconds["50 targets, 20 runs"] / seconds["--mz 73, 20 runs"], most=2)


def drafts(repeats, release):
    """Against the areas of the drafted targets. The GC runs have 14 compounds, or are copies of a real run."""
    build("hard.gcd", "build_batches.batch(build_batches.KINDS['fronting'], 1)[0].gcd()")
    sources = ["usual.qgd", "hard.gcd", *(path for path in REAL_FILES if path.suffix == ".gcd")]
    for source in map(Path, sources):
        files = [shutil.copyfile(source, f"D{k}{source.suffix}") for k in range(200)]
        tool = [ROOT / f"{source.suffix[1:]}2csv.py", "--what"]
        measure([*tool, "targets", files[0]])
        shutil.copyfile("output/targets.csv", "draft.csv")
        Path("listed.csv").write_text(Path("draft.csv").read_text().replace(",found", ",listed"))
        commands = {
            f"20 x {source.name}, areas": [*tool, "areas", "--targets", "draft.csv", "--combine", *files[:20]],
            "the same with listed limits": [*tool, "areas", "--targets", "listed.csv", "--combine", *files[:20]],
            "draft": [*tool, "targets", *files[:20]],
            "draft of 200": [*tool, "targets", *files],
        }
        seconds, _ = race(commands, min(repeats, 5))
        target("found / listed", seconds[f"20 x {source.name}, areas"] / seconds["the same with listed limits"], most=2)
        target("draft / areas", seconds["draft"] / seconds[f"20 x {source.name}, areas"], most=2)
        target("time for 200 / for 20", seconds["draft of 200"] / seconds["draft"], most=11)
        for file in files:
            os.remove(file)


def long_runs(repeats, release):
    """Found areas in one GC run of 50 minutes, with 150,000 points and with ten times as many."""
    Path("times.csv").write_text("name,rt\n" + "".join(f"T{minute},{minute}\n" for minute in range(5, 50, 5)))
    for name, slope in {"level": 0, "on a slope": 3000}.items():
        commands = {}
        for points in (150_000, 1_500_000):
            build(f"{points}.gcd", f"build_batches.long_run({points}, {slope})")
            command = [ROOT / "gcd2csv.py", "--what", "areas", "--targets", "times.csv", f"{points}.gcd"]
            commands[f"{points:,} points, {name}"] = command
        short, long = race(commands, min(repeats, 5))[0].values()
        target("time for 10 x the points", long / short, most=11)


def finding(repeats, release):
    """Smoothing may cost a third of what found areas took without it, in 1.6.0."""
    rows = [f"Target {k},{2.12 + 0.45 * k:.2f},{40 + 7 * k}\n" for k in range(50)]
    Path("ions.csv").write_text("name,rt,mz\n" + "".join(rows))
    Path("times.csv").write_text("name,rt\n" + "".join(f"T{minute},{minute}\n" for minute in range(5, 50, 5)))
    build("long.gcd", "build_batches.long_run(1_500_000, 3000)")
    batches = [("usual.qgd", "ions.csv", 20), ("long.gcd", "times.csv", 1)]
    batches += [(path, "times.csv", count) for path in REAL_FILES if path.suffix == ".gcd" for count in (20, 200)]
    for source, targets, count in batches:
        kind = Path(source).suffix
        files = [shutil.copyfile(source, f"F{k}{kind}") for k in range(count)]
        command = [ROOT / f"{kind[1:]}2csv.py", "--what", "areas", "--targets", targets, "--combine", *files]
        race(beside(release, {f"{count} x {Path(source).name}": command}), min(repeats, 5), slower=4 / 3)


def concentrations(repeats, release):
    """200 GC runs of 14 compounds, against their areas. Ten of them are the standards."""
    for number in range(16):
        build(f"C{number}.gcd", f"build_batches.batch(build_batches.KINDS['plain'], 1)[{number}].gcd()")
    files = [shutil.copyfile(f"C{k % 16}.gcd", f"K{k}.gcd") for k in range(200)]
    tool = [ROOT / "gcd2csv.py", *files, "--what"]
    measure([*tool, "targets"])
    shutil.copyfile("output/targets.csv", "draft.csv")
    areas = [*tool, "areas", "--targets", "draft.csv", "--combine"]
    measure(areas)
    Path("standards.csv").write_text("".join(Path("output/combined_areas.csv").read_text().splitlines(True)[:11]))
    ours = [*tool, "concentrations", "--targets", "draft.csv", "--standards", "standards.csv"]
    for to in ("csv", "xlsx"):
        commands = {f"areas, {to}": [*areas, "--to", to], f"concentrations, {to}": [*ours, "--to", to]}
        for name, figures in zip(("time", "memory"), race(commands, min(repeats, 7)), strict=True):
            target(f"{name} / that of the areas", figures[f"concentrations, {to}"] / figures[f"areas, {to}"], most=1.2)


def panels(repeats, release):
    for count in (4, 16):
        build(f"{count}.gcd", f"build_compound.compound(build_gcd.many_channels({count}))")
    commands = {f"{count} panels": [ROOT / "gcd2csv.py", "--plot", f"{count}.gcd"] for count in (4, 16)}
    seconds, _ = race(beside(release, commands), min(repeats, 3))
    target("time for 16 / for 4", seconds["16 panels"] / seconds["4 panels"], most=4)


def pictures(repeats, release):
    """A batch of GC runs, as the launcher's answer 1 converts it."""
    build("run.gcd", "build_compound.compound(build_gcd.usual_run())")
    for source in ["run.gcd", *(path for path in REAL_FILES if path.suffix == ".gcd")]:
        files = [shutil.copyfile(source, f"P{k}.gcd") for k in range(40)]
        name = f"40 x {Path(source).name}"
        seconds, _ = race(beside(release, {name: [ROOT / "gcd2csv.py", "--plot", *files]}), min(repeats, 3))
        if release:
            print(f"  {'times as fast as the release':32} {seconds[f'{name}, release'] / seconds[name]:6.2f}")


def combined(repeats, release):
    build("run.gcd", "build_compound.compound(build_gcd.usual_run())")
    files = [shutil.copy("run.gcd", f"S{k}.gcd") for k in range(200)]
    command = [ROOT / "gcd2csv.py", "--combine"]
    commands = {
        "compounds, 200 runs": [*command, "--what", "compounds", *files],
        "stacked, 20 runs": [*command, "--format", "long", *files[:20]],
        "stacked, 200 runs": [*command, "--format", "long", *files],
        "wide, 200 runs": [*command, *files],
    }
    seconds, memory = race(commands, min(repeats, 3))
    target("compounds: seconds", seconds["compounds, 200 runs"], most=10)
    target("stacked: MB for 200 / for 20", memory["stacked, 200 runs"] / memory["stacked, 20 runs"], most=1.1)


def verifying(repeats, release):
    """A batch export of 100 MB, and one of a tenth of that."""
    build("run.gcd", "build_compound.compound(build_gcd.streams([build_gcd.Channel(range(67500))]))")
    trace = "gc_trace('Chromatogram (Ch1)', ((20 + 40 * k, k) for k in range(67500)))"
    commands = {}
    for count in (10, 100):
        headers = f"(build_export.text(build_export.header(f'S{{k}}.gcd', 'Synthetic GC')) for k in range({count}))"
        build(f"{count}.txt", f"build_export.text(build_export.{trace}).join([*{headers}, '']).encode()")
        files = [shutil.copy("run.gcd", f"S{k}.gcd") for k in range(count)]
        name = f"{count} runs, {os.path.getsize(f'{count}.txt') / 1e6:.0f} MB"
        commands[name] = [ROOT / "qgd2csv_verify.py", *files, f"{count}.txt"]
    race(beside(release, commands), min(repeats, 3))
    build("short.gcd", "build_compound.compound(build_gcd.streams([build_gcd.Channel([5])]))")
    commands = {}
    for count in (100, 1000):
        trace = "build_export.gc_trace('Chromatogram (Ch1)', [(20, 5)])"
        sections = f"build_export.text(build_export.header(f'T{{k}}.gcd', 'Synthetic GC'), {trace})"
        build(f"short{count}.txt", f"''.join({sections} for k in range({count})).encode()")
        files = [shutil.copy("short.gcd", f"T{k}.gcd") for k in range(count)]
        commands[f"{count} short runs"] = [ROOT / "qgd2csv_verify.py", *files, f"short{count}.txt"]
    seconds, _ = race(beside(release, commands), min(repeats, 3))
    target("time for 1000 / for 100", seconds["1000 short runs"] / seconds["100 short runs"], most=10)


def unchanged(repeats, release):
    """What the release could do must not have become dearer."""
    if release is None:
        print("  skipped: name a release with --release")
        return
    files = [shutil.copy("usual.qgd", f"run{k}.qgd") for k in range(20)]
    build("mrm.qgd", "build_qgd.mrm_run()")
    build("run.gcd", "build_compound.compound(build_gcd.usual_run())")
    gc_runs = [ROOT / "gcd2csv.py", "--combine", *(shutil.copy("run.gcd", f"S{k}.gcd") for k in range(200))]
    quick = {
        **{layout: ours(layout, "usual.qgd") for layout in ("wide", "long")},
        **{to: [ROOT / "qgd2csv.py", "--to", to, "usual.qgd"] for to in ("mzml", "cdf")},
        "MRM, wide": ours("wide", "mrm.qgd"),
        **{path.name: [ROOT / f"{path.suffix[1:]}2csv.py", path] for path in REAL_FILES},
    }
    slow = {
        **{f"{layout}, 10 x the scans": ours(layout, "large.qgd") for layout in ("wide", "long")},
        **{f"{layout}, 20 runs": ours(layout, *files) for layout in ("wide", "long")},
        "compounds, 200 runs": [*gc_runs, "--what", "compounds"],
        "stacked, 20 runs": [*gc_runs[:22], "--format", "long"],
        "wide, 200 runs": gc_runs,
    }
    for name, command in (quick | slow).items():
        race(beside(release, {name: command}), repeats if name in quick else min(repeats, 3))


def main():
    every = [single, batch, companions, exchange, special, all_masses, areas, panels, pictures, combined, verifying]
    every += [drafts, long_runs, finding, concentrations, unchanged]
    sections = {section.__name__: section for section in every}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--repeats", type=int, default=15)
    parser.add_argument("--only", nargs="+", choices=sections, default=sections)
    parser.add_argument(
        "--release", type=lambda text: Path(text).resolve(), help="a checkout of the last release, to compare with"
    )
    options = parser.parse_args()
    packages = ["numpy", "pandas", *(["openreadout", "polars"] if HAS_PEER else [])]
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in packages)
    print(f"{os.cpu_count()} cores, Python {sys.version.split()[0]}, {versions}" + ("" if HAS_PEER else "; no peer"))
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        build("usual.qgd", "build_qgd.usual_run(7332)")
        build("large.qgd", "build_qgd.usual_run(73320)")
        for name in options.only:
            print(name)
            sections[name](options.repeats, options.release)


if __name__ == "__main__":
    main()
