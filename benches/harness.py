#!/usr/bin/env python3
"""Compare the harness's measurements with those of BenchExec's runexec, and time the harness itself.

usage: benches/harness.py ARCH_RUN RUNEXEC [--image IMAGE] [--repeat N]

The two take turns on one core, so the machine must be idle. Each workload runs until the kernel ends it
for its CPU time, which makes it equally long however fast the processor is at the moment.
"""

import argparse
import json
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

FILL = "(ulimit -t {}; exec dd if=/dev/zero of=/dev/null bs={}M)"
WORKLOADS = {
    "one process of 500 MiB": f"{FILL.format(2, 500)}; true",
    "three processes at once": f"for n in 1 2 3; do {FILL.format(1, 100)} & done; wait",
    "computes, then sleeps": f"{FILL.format(1, 200)}; sleep 1",
}
QUANTITIES = ("wall_s", "cpu_s", "memory_bytes")
ENFORCEMENTS = ("auto", "fallback")
SHORT_RUNS = 500

Figures = dict[str, float]


def harness_command(
    arch_run: Path, folder: Path, command: list[str], meter: str, repeat: int = 1
) -> list[str]:
    """Runs `command` as a tool that gives no verdict. `meter` is an enforcement, or else an image."""
    is_enforcement = meter in ENFORCEMENTS
    adapter = folder / "load/tool.toml"
    adapter.parent.mkdir(exist_ok=True)
    keys = ["name = 'load'", f"command = {json.dumps(command)}", "outcome.rule = [{ then = 'unknown' }]"]
    adapter.write_text("\n".join(keys if is_enforcement else [*keys, f"image = '{meter}'"]))
    shutil.rmtree(folder / "out", ignore_errors=True)
    return [
        *("env", f"ARCH_RUN_ENFORCEMENT={meter if is_enforcement else 'auto'}", str(arch_run), "measure_all"),
        *(
            "--tool=load",
            "--only=HEAT01",
            f"--repeat={repeat}",
            f"--tools-dir={folder}",
            f"--out={folder}/out",
        ),
    ]


def records(folder: Path) -> list[dict[str, Any]]:
    found = [json.loads(line) for line in (folder / "out/results.jsonl").read_text().splitlines()]
    if failed := [record for record in found if record["status"] != "finished"]:
        raise SystemExit(f"the workload did not finish: {failed[0]}")
    return found


def output(command: list[str]) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def runexec(program: Path, folder: Path, command: list[str]) -> Figures:
    lines = output(
        [str(program), "--no-container", f"--output={folder}/runexec.log", "--", *command]
    ).splitlines()
    values = dict(line.split("=", 1) for line in lines)
    return {
        name: float(values[key][:-1])
        for name, key in zip(QUANTITIES, ("walltime", "cputime", "memory"), strict=True)
    }


def compare(arguments: argparse.Namespace, folder: Path) -> None:
    """Prints runexec's medians, and the median of the harness's deviations from it."""

    def pair(command: list[str], meter: str, turn: int) -> tuple[Figures, Figures]:
        ours = harness_command(arguments.arch_run, folder, command, meter)
        if turn % 2:
            output(ours)
        theirs = runexec(arguments.runexec, folder, command)
        if not turn % 2:
            output(ours)
        return theirs, records(folder)[0]

    print("| Workload | Meter | Wall time | CPU time | Peak memory |\n|---|---|---|---|---|")
    for workload, script in WORKLOADS.items():
        for meter in (*ENFORCEMENTS, *filter(None, [arguments.image])):
            pairs = [pair(["sh", "-c", script], meter, turn) for turn in range(arguments.repeat)]
            if meter == ENFORCEMENTS[0]:
                wall, cpu, memory = (median(theirs[key] for theirs, _ in pairs) for key in QUANTITIES)
                print(f"| {workload} | runexec | {wall:.2f} s | {cpu:.2f} s | {memory / 2**20:.0f} MiB |")
            ratios = (median(ours[key] / theirs[key] for theirs, ours in pairs) for key in QUANTITIES)
            cells = " | ".join(f"{ratio - 1:+.1%}" for ratio in ratios)
            print(f"| | {meter if meter in ENFORCEMENTS else 'container'} | {cells} |", flush=True)


def overhead(arch_run: Path, folder: Path) -> None:
    """Prints what `true` is measured as, and the harness's time between such runs."""
    true = shutil.which("true") or "/bin/true"
    direct = []
    for _ in range(SHORT_RUNS):
        start = time.perf_counter()
        os.waitpid(os.posix_spawn(true, [true], os.environ), 0)
        direct.append(time.perf_counter() - start)
    print("\n| Meter | Median wall time of `true` | Own wall time a run | Own CPU time |\n|---|---|---|---|")
    print(f"| posix_spawn and wait | {median(direct) * 1e3:.2f} ms | | |")
    for enforcement in ENFORCEMENTS:
        command = harness_command(arch_run, folder, [true], enforcement, SHORT_RUNS)
        before = os.times()
        output(command)
        after, runs = os.times(), records(folder)
        walls = [run["wall_s"] for run in runs]
        cpu = after.children_user + after.children_system - before.children_user - before.children_system
        own = (after.elapsed - before.elapsed - sum(walls), cpu - sum(run["cpu_s"] for run in runs))
        cells = " | ".join(f"{seconds / SHORT_RUNS * 1e3:.1f} ms" for seconds in own)
        print(f"| {enforcement} | {median(walls) * 1e3:.2f} ms | {cells} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arch_run", type=lambda path: Path(path).resolve())
    parser.add_argument("runexec", type=Path)
    parser.add_argument("--image", help="also measure in containers of this image")
    parser.add_argument("--repeat", type=int, default=3, help="0 times only the harness itself")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if arguments.repeat:
            cores = os.sched_getaffinity(0)
            os.sched_setaffinity(0, {max(cores)})
            compare(arguments, Path(name))
            os.sched_setaffinity(0, cores)
        overhead(arguments.arch_run, Path(name))


if __name__ == "__main__":
    main()
