#!/usr/bin/env python3
"""Measure how time and memory grow with the size of a catalogue and of a stored run.

usage: benches/scale.py ARCH_RUN [--instances N]

Each command runs on N instances and on a tenth of them. A stored run has ten records an instance. Where
growth is linear, the larger costs at most about ten times as much; where it is quadratic, a hundred times.
"""

import argparse
import json
import os
import random
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

MODEL = Path(__file__).resolve().parent.parent / "examples/tank.xml"
TOOLS = 5
REPEATS = 2
FACTOR = 10
ADAPTER = "name = 'idle'\ncommand = ['true']\noutcome.rule = [{ then = 'unknown' }]\n"
COMMANDS = {
    "list": ["list"],
    "verify": ["verify", "I0"],
    "measure_all": ["measure_all", "--tool=idle", "--out=measured"],
    "report": ["report", "stored"],
    "compare": ["compare", "stored", "stored"],
}


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    memory_mib: float


def write_catalogue(folder: Path, instances: int, per_benchmark: int) -> None:
    for suffix in (".xml", ".cfg"):
        shutil.copy(MODEL.with_suffix(suffix), folder)
    (folder / "tools/idle").mkdir(parents=True)
    (folder / "tools/idle/tool.toml").write_text(ADAPTER)
    with (folder / "benchmarks.toml").open("w") as file:
        for number in range(instances):
            if number % per_benchmark == 0:
                name = f"benchmark.B{number}"
                file.write(f"[{name}]\nmodel = '{MODEL.name}'\nexpected = 'safe'\n")
                file.write(f"measures = {{ top = 'max(level)' }}\n[{name}.instances]\n")
            file.write(f"I{number} = {{ forbidden = 'level >= {3 + number}' }}\n")


def write_run(folder: Path, instances: int) -> None:
    draw = random.Random(1)
    folder.mkdir()
    (folder / "run.log").touch()
    with (folder / "results.jsonl").open("w") as file:
        for number in range(instances * TOOLS * REPEATS):
            instance, tool, repeat = (
                number % instances,
                number // instances % TOOLS,
                number // instances // TOOLS,
            )
            record = {
                "schema": 1,
                "instance": f"I{instance}",
                "tool": f"T{tool}",
                "repeat": repeat,
                "log": "run.log",
            }
            if (instance + tool) % 10:
                seconds, top = 10 ** draw.uniform(-3, 2), draw.uniform(2, 3)
                record |= {"status": "finished", "verdict": "safe", "judgement": "correct"}
                record |= {"wall_s": seconds, "memory_bytes": 10**7, "measures": {"top": top}}
            else:
                record |= {"status": "failed", "judgement": "undecided", "reason": f"error {number}"}
            file.write(json.dumps(record) + "\n")


def cost(command: list[str], folder: Path) -> Cost:
    with tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            raise SystemExit(f"{' '.join(command)} ended with {process.returncode}: {errors.read()[-2000:]}")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def costs(arch_run: Path, instances: int, per_benchmark: int) -> dict[str, Cost]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_catalogue(folder, instances, per_benchmark)
        write_run(folder / "stored", instances)
        return {title: cost([str(arch_run), *words], folder) for title, words in COMMANDS.items()}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("arch_run", type=lambda path: Path(path).resolve())
    parser.add_argument("--instances", type=int, default=10_000, help="in the larger catalogue")
    arguments = parser.parse_args()
    sizes = (max(1, arguments.instances // FACTOR), arguments.instances)
    print(f"From {sizes[0]} to {sizes[1]} instances, with {TOOLS * REPEATS} stored records each:\n")
    print("| Command | Instances a benchmark | CPU time | Factor | Peak memory | Factor |")
    print("|---|---|---|---|---|---|")
    for shape, per_benchmark in (("all", arguments.instances), ("5", 5)):
        small, large = (costs(arguments.arch_run, size, per_benchmark) for size in sizes)
        for title in COMMANDS:
            a, b = small[title], large[title]
            time = f"{a.cpu_s:.3f} to {b.cpu_s:.3f} s | {b.cpu_s / a.cpu_s:.1f}"
            memory = f"{a.memory_mib:.0f} to {b.memory_mib:.0f} MiB | {b.memory_mib / a.memory_mib:.1f}"
            print(f"| `{title}` | {shape} | {time} | {memory} |", flush=True)


if __name__ == "__main__":
    main()
