"""prodnet beside the textbook model, on this machine. Needs ../shared, and the machine to itself.

    python -m tests.benchmarks.bench [NAME ...]

Each measurement is a process of its own, and gives one row of a table. With no name, all run: over an hour.
"""

import compileall
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import suppress
from pathlib import Path

import psutil

from tests.support import CASES, PRODNET, ROOT, SHARED, environment, generated

SMALL_SEEDS, MEDIUM_SEEDS = range(11, 17), range(11, 14)
"""The search was tuned on seeds 1 to 6."""
WORK = Path(tempfile.mkdtemp(prefix="prodnet-bench-"))
COLUMNS = ("network", "by", "status", "build s", "solve s", "rest s", "peak MB", "cost", "bound", "gap")


def measured(*command):
    """The last JSON line, with the wall time and the peak memory of the process and its children."""
    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as out:
        process = psutil.Popen(
            list(map(str, command)), cwd=ROOT, env=environment(), stdout=out, stderr=subprocess.DEVNULL
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(own.memory_info().rss for own in [process, *process.children(recursive=True)]))
            time.sleep(0.02)
        wall = time.perf_counter() - started
        out.seek(0)
        lines = [line for line in out if line.startswith("{")]
    return (json.loads(lines[-1]) if lines else {}) | {"wall": wall, "peak": peak / 1e6}


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def show(network, by, found):
    def cell(key, style):
        return "" if found.get(key) is None else format(found[key], style)

    found["seconds"] = (found.get("build_seconds") or 0) + (found.get("solve_seconds") or 0)
    found["rest"] = found["wall"] - found["seconds"]
    times = (cell(key, ".1f") for key in ("build_seconds", "solve_seconds", "rest"))
    row(
        network,
        by,
        found.get("status", ""),
        *times,
        cell("peak", ",.0f"),
        cell("total_cost", ",.0f"),
        cell("bound", ",.0f"),
        cell("gap", ".2%"),
    )
    return found


def ours(label, path, gap, seconds, workspace=None):
    workspace = workspace or tempfile.mkdtemp(dir=WORK)
    found = measured(PRODNET, "run", path, "--gap", gap, "--time-limit", seconds, "--json", "--workspace", workspace)
    return show(label, "prodnet", found | {"workspace": workspace})


def baseline(label, path, gap, seconds):
    found = measured(sys.executable, SHARED / "bench" / "textbook.py", path, "--gap", gap, "--time-limit", seconds)
    found |= {
        "build_seconds": found.get("build_s"),
        "solve_seconds": found.get("wall_s", found["wall"]) - found.get("build_s", 0),
    }
    if "total_cost" in found:
        found["gap"] = 1 - found["bound"] / found["total_cost"]
    return show(label, "baseline", found)


def piece(name, *arguments):
    return measured(sys.executable, "-m", "tests.benchmarks.pieces", name, *arguments)


def network(size, seed):
    return generated(size, seed, WORK / f"{size}{seed}")


def case(name):
    return SHARED / "cases" / name / "scenario.yaml"


def extended(path, name, text):
    (child := WORK / f"{name}.yaml").write_text(f"extends: {json.dumps(str(path))}\n{text}")
    return child


def over_best_known(path, found):
    best = json.loads((path.parent / "expected.json").read_text())["best_known"]
    return f"{found['total_cost'] / best - 1:+.2%} against the best known" if found.get("total_cost") else "no plan"


def small():
    pairs = [
        [solve(f"small {seed}", network("small", seed), 0.01, 600) for solve in (ours, baseline)]
        for seed in SMALL_SEEDS
    ]
    yield (
        f"small: {statistics.geometric_mean(theirs['seconds'] / own['seconds'] for own, theirs in pairs):.1f} "
        "times faster, by geometric mean"
    )


def cases():
    for name, gap, seconds in (("adventure-works", 0.001, 60), ("orlib-capa", 0.001, 180)):
        yield f"{name}: {over_best_known(case(name), ours(name, case(name), gap, seconds))}"
    own, theirs = (solve("two-stage", case("two-stage"), 0.01, 120) for solve in (ours, baseline))
    yield f"two-stage: {own['seconds']:.1f} s, and the baseline {theirs['seconds']:.1f} s"


def medium():
    gaps = [ours(f"medium {seed}", network("medium", seed), 0.001, 180).get("gap") for seed in MEDIUM_SEEDS]
    yield f"medium: gaps of {', '.join('none' if gap is None else f'{gap:.2%}' for gap in gaps)}"


def units():
    for size, seconds in (("small", 60), ("medium", 180)):
        for seed in MEDIUM_SEEDS:
            path = extended(network(size, seed), f"units-{size}{seed}", "options: {whole_units: true}")
            found = ours(f"{size} {seed}, whole units", path, 0.01, seconds)
            yield f"{size} {seed} in whole units: {found.get('status')} after {found['seconds']:.1f} s"


def build():
    own, theirs = (show("large 11", by, piece(f"build_{by}", network("large", 11))) for by in ("prodnet", "baseline"))
    yield (
        f"large, build and hand over: {theirs['seconds'] / own['seconds']:.1f} times faster, in "
        f"{own['peak'] / theirs['peak']:.0%} of the memory"
    )


def large():
    found = ours(
        "large 11, 16 groups", extended(network("large", 11), "large", "aggregation: {groups: 16}"), 0.001, 600
    )
    yield f"large with 16 groups: {found.get('status')}"


def overhead():
    for package in ("model", "pipelines", "validation"):
        compileall.compile_dir(ROOT / package, quiet=1)  # as pip does for an installed copy
    first = ours("small 11, new workspace", network("small", 11), 0.01, 600)
    workspace = first["workspace"]
    second = ours("small 12, same workspace", network("small", 12), 0.01, 600, workspace)
    again = [ours("small 11, unchanged", network("small", 11), 0.01, 600, workspace)["wall"] for _ in range(5)]
    yield (
        "all but build and solve: "
        f"{first['rest']:.1f} s in a new workspace, then {second['rest']:.1f} s; "
        f"unchanged: {statistics.median(again):.1f} s, the median of five"
    )
    yield (
        f"--help: {measured(PRODNET, '--help')['wall']:.2f} s; sql: "
        f"{measured(PRODNET, 'sql', 'FROM results.runs', '--workspace', workspace)['wall']:.2f} s"
    )


def history():
    """The older runs are copies of one, each under an id of its own."""
    import polars as pl

    path = CASES / "rule-move" / "scenario.yaml"
    workspace = Path((first := ours("rule-move", path, 0, 60))["workspace"])
    runs = workspace / "runs"
    record = pl.read_parquet(runs / first["run_id"] / "results" / "runs.parquet")
    for count in (10, 2000):
        for _ in range(count - len(list(runs.glob("[!_]*")))):
            copy = shutil.copytree(runs / first["run_id"], runs / str(uuid.uuid4()), copy_function=os.link)
            (file := copy / "results" / "runs.parquet").unlink()
            record.with_columns(run_id=pl.lit(copy.name)).write_parquet(file)
        query = [measured(PRODNET, "sql", "FROM results.costs", "--workspace", workspace)["wall"] for _ in range(6)]
        again = [ours(f"{count} runs", path, 0, 60, workspace)["wall"] for _ in range(3)]
        yield (
            f"{count:,} runs: sql {statistics.median(query[1:]):.2f} s ({query[0]:.2f} s to list copied runs); "
            f"an unchanged run {statistics.median(again):.1f} s"
        )


def groups():
    for count in (4, 16, 64, "given"):
        found = ours(
            f"adventure-works, groups: {count}",
            extended(case("adventure-works"), f"groups-{count}", f"aggregation: {{groups: {count}}}"),
            0.005,
            120,
        )
        query = (
            "SELECT error, (SELECT count(DISTINCT product_group) FROM results.product_groups) AS made FROM "
            "results.aggregation"
        )
        answer = json.loads(
            subprocess.check_output([PRODNET, "sql", query, "--json", "--workspace", found["workspace"]])
        )
        for line in answer:
            yield (
                f"groups: {count}: {line['made']} groups in all, error {line['error']:+.2%}, "
                f"{over_best_known(case('adventure-works'), found)}, {found['seconds']:.0f} s"
            )


def grouping():
    found = piece("grouping", WORK / "variants")
    yield f"grouping 5,000 variants with 200,000 links: {found['seconds']:.1f} s, {found['peak']:,.0f} MB"


def rows():
    for count in (500_000, 5_000_000):
        piece("write_demand", WORK / "rows", count)
        found = measured(
            PRODNET, "check", WORK / "rows" / "scenario.yaml", "--json", "--workspace", WORK / "rows" / "workspace"
        )
        yield f"checking {count:,} demand rows: {found.get('status')}, {found['wall']:.0f} s, {found['peak']:,.0f} MB"


def raw():
    def checked(path):
        return measured(PRODNET, "check", path, "--json", "--workspace", tempfile.mkdtemp(dir=WORK))

    start_up = statistics.median(checked(CASES / "rule-move" / "scenario.yaml")["wall"] for _ in range(3))
    path = SHARED / "raw" / "adventure-works" / "scenario.yaml"
    wall = statistics.median(checked(path)["wall"] for _ in range(3))
    yield f"adventure-works, raw files to checked tables: {wall:.1f} s; a tiny network takes {start_up:.1f} s"
    yield f"adventure-works from raw files: {over_best_known(path, ours('adventure-works, raw', path, 0.005, 600))}"
    for count in (1_250_000, 2_500_000, 5_000_000):
        subprocess.run(
            [sys.executable, "-m", "tests.benchmarks.order_lines", WORK / "lines", str(count)], check=True, cwd=ROOT
        )
        found = checked(WORK / "lines" / "scenario.yaml")
        yield f"{count:,} order lines: {found.get('status')}, {found['wall']:.1f} s, {found['peak']:,.0f} MB"


def sweep():
    found = piece("sweep", network("small", 11))
    yield f"a sweep of 10 points: {found['sweep']:.1f} s; ten cold solves: {found['cold']:.1f} s"


def replan():
    for seed in SMALL_SEEDS[:3]:
        found = piece("replan", network("small", seed))
        yield (
            f"small {seed} with 5% more demand: "
            f"{found['warm']:.1f} s from the previous plan, {found['cold']:.1f} s cold"
        )


BENCHMARKS = {
    function.__name__: function
    for function in (
        small,
        cases,
        medium,
        units,
        build,
        large,
        overhead,
        history,
        groups,
        grouping,
        rows,
        raw,
        sweep,
        replan,
    )
}

if __name__ == "__main__":
    row(*COLUMNS)
    row(*["---"] * len(COLUMNS))
    for name in sys.argv[1:] or BENCHMARKS:
        for verdict in BENCHMARKS[name]():
            print(f"=> {verdict}", flush=True)
