"""The measures of a continuous model, from Hylaa's set at each sample."""

import math

import numpy as np
from hylaa.stateset import StateSet

from affine import Array, Model
from driver import Json, Measure, Range, measures, variable

# GLPK stops once no variable gains 1e-7 a unit. It scales an objective back to at most 1000.
OBJECTIVE_SCALE = 1e3
GAIN_OVERLOOKED = 1e-7 / OBJECTIVE_SCALE


class Bounds:
    def __init__(self, model: Model, task: Json) -> None:
        self._model = model
        self._measures: dict[Measure, list[Array]] = {}
        # The greatest value so far of a measure's expression, by its position and sign.
        self._peaks: dict[tuple[Measure, int, int], float] = {}
        self._freedom = _freedom(model)
        # Merged sets do not know their time, and have variables that `_freedom` does not count.
        if len(model.modes) > 1 or model.jumps or not math.isfinite(self._freedom):
            return
        for measure in measures(task):
            functions = [variable(name, model.flat, model.modes[0].flat) for name in measure.expressions]
            known = [each for each in functions if each and each["affine"] and not each["affine"]["inputs"]]
            if len(known) == len(functions) and (model.ends_on_sample or not measure.is_final):
                self._measures[measure] = [model.weights(function, "a measure") for function in known]

    def observe(self, state: StateSet) -> None:
        for measure, expressions in self._measures.items():
            if measure.is_final and state.cur_steps_since_start[0] < self._model.steps:
                continue
            for position, weights in enumerate(expressions):
                for sign in [1] * measure.needs_upper + [-1] * measure.needs_lower:
                    key = (measure, position, sign)
                    self._peaks[key] = max(self._peaks.get(key, -math.inf), self._peak(state, sign * weights))

    def values(self) -> Json:
        def found(measure: Measure, position: int) -> Range:
            low, high = (sign * self._peaks.get((measure, position, sign), math.inf) for sign in (-1, 1))
            return low, high

        values = {
            measure.name: measure.value([found(measure, position) for position in range(len(expressions))])
            for measure, expressions in self._measures.items()
        }
        return {name: value for name, value in values.items() if value is not None}

    def _peak(self, state: StateSet, weights: Array) -> float:
        (used,) = weights.nonzero()
        size = float(np.abs(weights).max()) or 1.0
        columns = (used + state.lpi.cur_vars_offset).tolist()
        best = state.lpi.minimize(-weights * OBJECTIVE_SCALE / size, columns=columns)
        # true peak <= GLPK's peak + the gain that it overlooks * the total range of the variables.
        return float(weights[used] @ best) + size * GAIN_OVERLOOKED * self._freedom


def _freedom(model: Model) -> float:
    """The widths of the initial box and of each step's inputs, added up."""

    def width(box: list[list[float | None]]) -> float:
        return sum(math.inf if low is None or high is None else high - low for low, high in box)

    initial = max(width(piece["box"]) for piece in model.flat["initial"])
    return initial + model.steps * width(model.modes[0].flat["inputs"]["box"])
