"""Encloses the runs of a continuous model with Codac's Lohner integrator, at ever smaller steps."""

import math
import os
import re
import time
from bisect import bisect
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from codac import CtcLohner, Function, Interval, IntervalVector, TimePropag, TubeVector

from driver import Json, Measure, Range, UnsupportedError, main, measures, unknown, variable

STEP_COUNTS = (160, 640, 2560, 10240, 40960)
# Codac's time grows with the square of a tube's steps, so a longer run restarts from a box, which widens it.
LONGEST_TUBE = 5120
SLOWDOWN = 16
# Smaller steps are tried as long as they narrow the final box to this share, or get as much further.
WORTHWHILE = 0.9
FEW_STEPS = 50
# The tube is read in this many stretches of time, since each look-up walks along all of it.
MOST_PARTS = 2560
NAME = re.compile(r"(?<![\w.])[A-Za-z_][\w.]*(?![\w.(])")


class LostError(Exception):
    """The enclosure has no bounds after this time."""

    def __init__(self, time: float) -> None:
        super().__init__(f"the enclosure loses its bounds at time {time:.4g}")
        self.time = time


@dataclass
class Enclosure:
    """Boxes that hold all runs: one for each stretch of time, and one at the horizon for each initial box."""

    steps: int
    slices: list[IntervalVector]
    finals: list[IntervalVector]

    def width(self) -> float:
        return float(sum(box.max_diam() for box in self.finals))


class Model:
    """The invariant is left out, which only adds runs."""

    def __init__(self, flat: Json) -> None:
        if flat["jumps"] or len(flat["modes"]) > 1 or flat["modes"][0]["urgent"]:
            raise UnsupportedError("Codac has no modes")
        if flat["inputs"]:
            raise UnsupportedError("Codac's Lohner integrator takes no time-varying inputs")
        if flat["horizon"] is None:
            raise UnsupportedError("Codac needs a bounded horizon")
        self.flat = flat
        self.horizon: float = flat["horizon"]["time"]
        self.boxes = [self._box(piece["box"]) for piece in flat["initial"]]
        self.field = self._function(f"({'; '.join(rate['text'] for rate in flat['modes'][0]['flow'])})")
        self.forbidden = [
            [(self._function(each["text"]), each["relation"]) for each in piece["constraints"]]
            for piece in flat["forbidden"] or []
        ]

    def enclose(self, steps: int) -> Enclosure:
        # The count of tubes is a power of two, so their lengths add up to the horizon exactly.
        tubes = max(1, steps // LONGEST_TUBE)
        length, parts = self.horizon / tubes, min(steps, MOST_PARTS) // tubes
        times = [length * part / parts for part in range(parts)] + [length]
        enclosure = Enclosure(steps, [], [])
        for initial in self.boxes:
            box = initial
            for count in range(tubes):
                tube = self._tube(box, count * length, length, steps // tubes)
                enclosure.slices += [tube(Interval(start, end)) for start, end in pairwise(times)]
                box = tube(length)
            enclosure.finals.append(box)
        return enclosure

    def is_avoided_by(self, enclosure: Enclosure) -> bool:
        return all(
            any(_excludes(function.eval(box), relation) for function, relation in region)
            for region in self.forbidden
            for box in enclosure.slices
        )

    def ranges(self, measure: Measure, enclosure: Enclosure) -> list[Range] | None:
        """The range of each of the measure's expressions."""
        boxes = enclosure.finals if measure.is_final else enclosure.slices
        ranges: list[Range] = []
        for expression in measure.expressions:
            known = {
                name: variable(name, self.flat, self.flat["modes"][0]) for name in NAME.findall(expression)
            }
            texts = {name: f"({function['text']})" for name, function in known.items() if function}
            if len(texts) < len(known):
                return None
            function = self._function(_substituted(expression, texts))
            values = [function.eval(box) for box in boxes]
            if any(value.is_empty() for value in values):
                return None
            ranges.append((min(value.lb() for value in values), max(value.ub() for value in values)))
        return ranges

    def _tube(self, box: IntervalVector, start: float, length: float, steps: int) -> TubeVector:
        """The runs from `box`. The tube's own time starts at 0, which no rate depends on."""
        step = length / steps
        tube = TubeVector(Interval(0, length), step, box.size())
        tube.set(box, 0.0)
        with suppress(RuntimeError):
            CtcLohner(self.field, 1, min(0.1, (step / 10) ** 2)).contract(tube, TimePropag.FORWARD)
            # It can also fail by returning a tube without bounds.
            if not (tube.codomain().is_unbounded() or tube.is_empty()):
                return tube
        bounded = bisect(range(steps), False, key=lambda count: tube((count + 0.5) * step).is_unbounded())
        raise LostError(start + step * bounded)

    def _box(self, ends: list[list[float | None]]) -> IntervalVector:
        ranges = []
        for name, (low, high) in zip(self.flat["states"], ends, strict=True):
            if low is None or high is None:
                raise UnsupportedError(f"Codac starts from a box, but no numbers bound `{name}`")
            # The ends are the floats nearest to the model's decimals.
            ranges.append([math.nextafter(low, -math.inf), math.nextafter(high, math.inf)])
        return IntervalVector(ranges)

    def _function(self, text: str) -> Function:
        return Function(f"x[{len(self.flat['states'])}]", text.replace("log(", "ln("))


def _substituted(expression: str, texts: dict[str, str]) -> str:
    return NAME.sub(lambda name: texts[name[0]], expression)


def _excludes(excess: Interval, relation: str) -> bool:
    """Whether no value of `excess` stands in the relation to 0."""
    if excess.is_empty():
        return False
    return bool(
        excess.lb() > 0 or (relation == "<" and excess.lb() == 0) or (relation == "==" and excess.ub() < 0)
    )


def prove(model: Model, should_refine: bool) -> Enclosure | str:
    """An enclosure that avoids the forbidden set, or why none was found."""
    deadline = time.monotonic() + float(os.environ.get("SECONDS_ALLOWED", "inf"))
    proof, width, reached = None, math.inf, 0.0
    for steps in STEP_COUNTS:
        start = time.monotonic()
        try:
            enclosure = model.enclose(steps)
        except LostError as loss:
            failure = str(loss)
            # A stiff model fails within a few steps until they are small enough.
            if proof or (WORTHWHILE * loss.time < reached and loss.time > FEW_STEPS * model.horizon / steps):
                break
            reached = loss.time
            continue
        failure = "the enclosure meets the forbidden set"
        proof = enclosure if model.is_avoided_by(enclosure) else proof
        now = time.monotonic()
        has_time = now + SLOWDOWN * (now - start) < deadline
        if enclosure.width() > WORTHWHILE * width or (proof and not (should_refine and has_time)):
            break
        width = enclosure.width()
    return proof or f"{failure}, with {steps} steps"


def analyse(flat: Json, task: Json) -> Json:
    model, wanted = Model(flat), list(measures(task))
    proof = prove(model, should_refine=bool(wanted))
    if isinstance(proof, str):
        return unknown(proof)
    ranges = {measure: each for measure in wanted if (each := model.ranges(measure, proof))}
    values = {measure.name: measure.value(each) for measure, each in ranges.items()}
    finals = {
        expression: ends
        for measure, each in ranges.items()
        for expression, ends in zip(measure.expressions, each, strict=True)
        if measure.is_final and all(map(math.isfinite, ends))
    }
    values |= {
        name: proof.steps for name, formula in task["measures"].items() if formula == "statistic(steps)"
    }
    found = {name: value for name, value in values.items() if value is not None}
    verdict = "enclosed" if flat["forbidden"] is None else "safe"
    return {"verdict": verdict, "measures": found, "final_of_measures": finals}


if __name__ == "__main__":
    main(analyse)
