"""prodnet beside plain HiGHS and the last release, on this machine. Needs ../shared, and the machine to itself.

    python -m tests.benchmarks.bench [NAME ...]

Each measurement is a process of its own, and gives one row of a table. With no name, all run: about two hours.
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
from itertools import islice, product
from pathlib import Path

import psutil

from tests.benchmarks.start_up import RELEASE, release_in
from tests.support import CASES, PRODNET, ROOT, SHARED, environment

THREE_SEEDS = range(11, 14)
"""The search was tuned on seeds 1 to 9 and 20 to 35."""
FIRST_UNSEEN, UNSEEN_SEEDS = 41, 8
WORK = Path(tempfile.mkdtemp(prefix="prodnet-bench-"))
COLUMNS = ("network", "by", "status", "build s", "solve s", "first plan s", "rest s", "peak MB", "cost", "bound", "gap")


def measured(*command, root=ROOT):
    """The last JSON line, with the wall time and the peak memory of the process and its children."""
    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as out:
        process = psutil.Popen(
            list(map(str, command)), cwd=root, env=environment(), stdout=out, stderr=subprocess.DEVNULL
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
    times = (cell(key, ".1f") for key in ("build_seconds", "solve_seconds", "first", "rest"))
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


def piece(name, *arguments):
    return measured(sys.executable, "-m", "tests.benchmarks.pieces", name, *arguments)


def solved(label, path, gap, seconds, priced=""):
    """Like `ours`, without the pipeline around it."""
    return show(label, "prodnet", piece("solve", path, gap, seconds, "", priced))


def released(label, path, gap, seconds):
    """Like `solved`, by the last release."""
    command = (sys.executable, "-m", "tests.benchmarks.pieces", "solve", path, gap, seconds)
    return show(label, RELEASE, measured(*command, root=release_in(WORK)))


def plain_highs(label, path, gap, seconds):
    return show(label, "HiGHS", piece("plain_highs", path, gap, seconds))


def unseen(size, flags, gap, seconds, beside=None):
    """On seeds that the search was not tuned on, and that have a plan. A solve counts with its limit at most."""

    def rows():
        for seed in range(FIRST_UNSEEN, FIRST_UNSEEN + 2 * UNSEEN_SEEDS):
            task = " ".join([size, str(seed), *flags]), network(size, seed, *flags), gap, seconds
            if (own := solved(*task))["status"] != "infeasible":
                yield own, beside and beside(*task)

    pairs = list(islice(rows(), UNSEEN_SEEDS))
    proven = [own["seconds"] for own, _ in pairs if own["status"] == "optimal"]
    verdict = f"{len(proven)} of {len(pairs)} proven, in at most {max(proven, default=0):.1f} s"
    verdict += f"; plants settled in {sum(own['plants_settled'] for own, _ in pairs)}"
    if not beside:
        return verdict
    ratios = [theirs["seconds"] / own["seconds"] for own, theirs in pairs]
    return f"{verdict}; {statistics.geometric_mean(ratios):.1f} times faster, and at worst {min(ratios):.1f}"


def outcome(found):
    gap, first = found.get("gap"), found.get("first")
    proven = "no bound" if gap is None else f"gap {gap:.2%}"
    prices = f"; {found['prices']}" if "prices" in found else ""
    return f"{proven} after {found['seconds']:.1f} s, first plan after {first:.0f} s{prices}" if first else "no plan"


def network(size, seed, *flags):
    folder = WORK / "".join(map(str, (size, seed, *flags)))
    subprocess.run([sys.executable, SHARED / "bench" / "generate.py", size, str(seed), folder, *flags], check=True)
    return folder / "scenario.yaml"


def case(name):
    return SHARED / "cases" / name / "scenario.yaml"


def extended(path, name, text):
    (child := WORK / f"{name}.yaml").write_text(f"extends: {json.dumps(str(path))}\n{text}")
    return child


def over_best_known(path, found):
    best = json.loads((path.parent / "expected.json").read_text())["best_known"]
    return f"{found['total_cost'] / best - 1:+.2%} against the best known" if found.get("total_cost") else "no plan"


def fine():
    yield unseen("small", (), 0.001, 60, released)


def cases():
    for name, gap, seconds in (
        ("adventure-works", 0.005, 60),
        ("adventure-works-growth", 0.005, 60),
        ("orlib-capa", 0.001, 60),
        ("mauri", 0.001, 120),
        ("two-stage", 0.01, 60),
    ):
        found = solved(name, case(name), gap, seconds)
        yield f"{name}: {outcome(found)}, {over_best_known(case(name), found)}"


def origin():
    """The last release knows no duty by origin, and so solves a smaller model."""
    for solve in (solved, released):
        yield outcome(solve("adventure-works", case("adventure-works"), 0.005, 60))


def rules():
    yield unseen("small", ("--invest",), 0.01, 20)
    yield unseen("medium", ("--extended",), 0.01, 60)
    yield unseen("medium", ("--invest",), 0.01, 120)


def plain():
    for flags in ((), ("--extended",)):
        yield unseen("small", flags, 0.005, 90, plain_highs)


def medium():
    for seed in THREE_SEEDS:
        yield outcome(solved(f"medium {seed}", network("medium", seed), 0.005, 60, priced="yes"))


def large():
    for seed in range(FIRST_UNSEEN, FIRST_UNSEEN + 3):
        task = f"large {seed}", network("large", seed), 0.01, 600
        yield outcome(solved(*task))
        yield outcome(released(*task))


def variants():
    for count, gap, seconds in ((30, 0.01, 60), (300, 0.02, 300)):
        path = extended(network("small", 11, "--variants", str(count)), f"v{count}", "aggregation: {groups: 16}")
        yield outcome(solved(f"small 11, {count} variants, 16 groups", path, gap, seconds))


def units():
    for size in ("small", "medium"):
        plain = solved(f"{size} 11", path := network(size, 11), 0.01, 90)
        path = extended(path, f"units-{size}", "options: {whole_units: true}")
        found = solved(f"{size} 11, whole units", path, 0.01, 90)
        yield f"{size} 11 in whole units: {found['seconds'] / plain['seconds']:.1f} times as long"


def stalls():
    path = extended(case("adventure-works"), "given", "aggregation: {groups: given}")
    times = piece("stages", path, 30)["times"]
    yield f"30 runs on given groups: median {statistics.median(times):.1f} s, longest {max(times):.1f} s"
    times = piece("closings", case("adventure-works-growth"), 20)["times"]
    yield f"growth, each plant closed: {[round(each, 1) for each in times]} s"


def example():
    found = piece("decisions", ROOT / "scenarios" / "baseline.yaml", 0.005)
    yield (
        f"the example: {found['count']} decisions in {found['decisions']:.1f} s, {found['proven']} proven and "
        f"{found['unfinished']} unfinished; a plan in {found['plan']:.1f} s"
    )


def choices():
    for seed in THREE_SEEDS:
        found = piece("decisions", network("small", seed))
        yield f"small {seed}: {found['count']} decisions in {found['decisions']:.1f} s, a plan in {found['plan']:.1f} s"
    for seed, count in ((11, 5), (12, 5), (13, 5), (13, 15), (13, 50)):
        shutil.rmtree(WORK / f"small{seed}")
        found = piece("hedge", network("small", seed), count)
        yield (
            f"small {seed}: a hedge over {count} futures in {found['hedge']:.1f} s and {found['peak']:,.0f} MB, "
            f"gap {found['gap']:.2%}; a plan in {found['plan']:.1f} s"
        )
    found = piece("own_hedge", case("sslp-15-45-5"), 90)
    yield f"sslp-15-45-5: gap {found['gap']:.2%} after {found['seconds']:.0f} s"


def build():
    own, theirs = (show("large 11", by, piece(f"build_{by}", network("large", 11))) for by in ("prodnet", "baseline"))
    yield (
        f"large, build and hand over: {theirs['seconds'] / own['seconds']:.1f} times faster, in "
        f"{own['peak'] / theirs['peak']:.0%} of the memory"
    )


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
    for (size, gap), seed in product((("small", 0.01), ("small", 0.001), ("medium", 0.01)), THREE_SEEDS):
        found = piece("replan", network(size, seed), gap)
        yield (
            f"{size} {seed} to {gap:.1%} with 5% more demand: "
            f"{found['warm']:.1f} s from the previous plan, {found['cold']:.1f} s cold"
        )


BENCHMARKS = {
    function.__name__: function
    for function in (
        fine,
        cases,
        origin,
        rules,
        plain,
        medium,
        units,
        build,
        large,
        variants,
        stalls,
        example,
        choices,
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
