"""What the drivers of Python tools share: their arguments, their result and the measures."""

import json
import math
import re
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from pathlib import Path
from typing import Any

# An object of the flat JSON format, of the task, or of the result.
Json = dict[str, Any]
Range = tuple[float, float]

DIGITS = 7
# A midpoint nearer to 0 counts as this large in a relative width.
SMALLEST_SCALE = 1e-30
QUANTITY = re.compile(r"(final_)?(max|min|width|width_sum|relative_width)\((.*)\)")
SERIES = re.compile(r"(\D\w*?)(\d+)\s*\.\.\s*\1(\d+)")


class UnsupportedError(Exception):
    """The tool cannot express the model. The message says why."""


def unknown(reason: str) -> Json:
    return {"verdict": "unknown", "reason": reason}


def main(analyse: Callable[[Json, Json], Json]) -> None:
    """Gives `analyse` the model and the task. Usage: DRIVER MODEL.json TASK.json RESULT.json"""
    model, task = (json.loads(Path(name).read_text(encoding="utf-8")) for name in sys.argv[1:3])
    start = time.perf_counter()
    try:
        result = analyse(model, task)
    except UnsupportedError as cause:
        result = unknown(str(cause)) | {"unsupported": True}
    result["time_s"] = round(time.perf_counter() - start, 6)
    Path(sys.argv[3]).write_text(json.dumps(result, allow_nan=False), encoding="utf-8")


@dataclass(frozen=True)
class Measure:
    """A measure that is one quantity, such as `max(abs(y))` or `final_width(x1..x3)`."""

    name: str
    reading: str
    is_final: bool
    expressions: tuple[str, ...]

    @property
    def needs_lower(self) -> bool:
        return self.reading != "max"

    @property
    def needs_upper(self) -> bool:
        return self.reading != "min"

    def value(self, ranges: list[Range]) -> float | None:
        """From the range of each expression, rounded to the side on which it stays a bound."""
        if self.reading == "min":
            exact = min(low for low, _ in ranges)
        elif self.reading == "max":
            exact = max(high for _, high in ranges)
        elif self.reading == "max_abs":
            exact = max(max(-low, high) for low, high in ranges)
        elif self.reading == "relative_width":
            exact = max(_relative_width(low, high) for low, high in ranges)
        else:
            widths = [math.nextafter(high - low, math.inf) for low, high in ranges]
            exact = max(widths) if self.reading == "width" else math.nextafter(math.fsum(widths), math.inf)
        if not math.isfinite(exact):
            return None
        rounding = ROUND_FLOOR if self.reading == "min" else ROUND_CEILING
        return float(Context(prec=DIGITS, rounding=rounding).create_decimal_from_float(exact))


def measures(task: Json) -> Iterator[Measure]:
    """The task's measures, but for those that do arithmetic on several quantities."""
    for name, formula in task["measures"].items():
        quantity = QUANTITY.fullmatch(formula.strip())
        if quantity is None or not _is_balanced(quantity[3]):
            continue
        reading, arguments = quantity[2], quantity[3].strip()
        magnitude = re.fullmatch(r"abs\((.*)\)", arguments)
        if reading == "max" and magnitude and _is_balanced(magnitude[1]):
            reading, arguments = "max_abs", magnitude[1]
        expressions = tuple(each for argument in arguments.split(",") for each in _series(argument.strip()))
        yield Measure(name, reading, quantity[1] is not None, expressions)


def variable(name: str, model: Json, mode: Json) -> Json | None:
    """The state or output with this name or unique suffix, as a function of the flat format."""
    known: dict[str, Json] = dict(mode["outputs"])
    for position, state in enumerate(model["states"]):
        affine = {"states": [[position, 1.0]], "inputs": [], "constant": 0.0}
        known[state] = {"text": f"x[{position}]", "affine": affine}
    by_suffix = [function for full, function in known.items() if full.endswith(f".{name}")]
    return known.get(name, by_suffix[0] if len(by_suffix) == 1 else None)


def _relative_width(low: float, high: float) -> float:
    width = math.nextafter(high - low, math.inf)
    if not math.isfinite(width):
        return math.inf
    return math.nextafter(width / max(abs(low / 2 + high / 2), SMALLEST_SCALE), math.inf)


def _series(argument: str) -> list[str]:
    series = SERIES.fullmatch(argument)
    if series is None:
        return [argument]
    return [f"{series[1]}{number}" for number in range(int(series[2]), int(series[3]) + 1)]


def _is_balanced(text: str) -> bool:
    """False for the inside of `max(x) - min(x)`, where a bracket closes before it opens."""
    depth = 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if depth < 0:
            return False
    return True
