"""The flat model as matrices. A point is the states and then a 1, which carries the constant terms."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from driver import Json, UnsupportedError

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Row:
    """The constraint `weights @ point <= 0`."""

    weights: Array
    is_strict: bool = False
    # It is one of the two sides of an equality.
    is_side: bool = False

    def opposite(self) -> "Row":
        return Row(-self.weights)

    def is_same(self, other: "Row") -> bool:
        return bool(np.allclose(self.weights, other.weights, rtol=1e-12, atol=0))

    def is_among(self, rows: Iterable["Row"]) -> bool:
        return any(self.is_same(row) for row in rows)


@dataclass(eq=False)
class Mode:
    """point' = flow @ point + drive @ inputs, with `input_rows` on the inputs and then a 1."""

    flat: Json
    flow: Array
    drive: Array
    input_rows: list[Row]
    invariant: list[Row]
    forbidden: list[list[Row]]

    def clock_rate(self, row: Row) -> float | None:
        """The rate of the row's value, if each of its variables has a constant rate."""
        used = row.weights != 0
        if self.flow[used, :-1].any() or self.drive[used].any():
            return None
        return float(row.weights @ self.flow[:, -1])


@dataclass(eq=False)
class Jump:
    """The new point is `reset @ point`, plus a value in its range for each chosen state."""

    flat: Json
    source: Mode
    target: Mode
    guard: list[Row]
    reset: Array
    choices: list[tuple[int, float, float]]
    # In discrete time it cannot be put off, since its guard reads more than clocks.
    is_state_triggered: bool
    # The boundaries of the target that the source has too. A sample may arrive beyond them.
    shared: list[Row]


class Model:
    def __init__(self, flat: Json) -> None:
        horizon = flat["horizon"]
        if horizon is None:
            raise UnsupportedError("Hylaa needs a bounded horizon")
        if horizon["per_stay"] and flat["jumps"]:
            raise UnsupportedError("Hylaa limits the global time, not each stay in a location")
        self.flat = flat
        self.size: int = len(flat["states"]) + 1
        self.step: float = flat["step"]
        steps = horizon["time"] / self.step
        # The quotient of two floats may fall just short of the whole number that is meant.
        self.steps: int = math.floor(steps * (1 + 1e-12))
        self.ends_on_sample = math.isclose(steps, self.steps, rel_tol=1e-12)
        self.modes = [self._mode(mode) for mode in flat["modes"]]
        for piece in flat["forbidden"] or []:
            self.modes[piece["mode"]].forbidden.append(self.rows(piece["constraints"], "the forbidden set"))
        self.jumps = [self._jump(jump) for jump in flat["jumps"]]

    def weights(self, function: Json, place: str) -> Array:
        affine = _affine(function)
        if affine["inputs"]:
            raise UnsupportedError(f"Hylaa allows no time-varying input in {place}")
        return _vector(affine["states"], self.size - 1, affine["constant"])

    def rows(self, constraints: list[Json], place: str) -> list[Row]:
        return [row for each in constraints for row in _sides(self.weights(each, place), each["relation"])]

    def _mode(self, mode: Json) -> Mode:
        inputs = len(self.flat["inputs"])
        flow, drive = np.zeros((self.size, self.size)), np.zeros((self.size, inputs))
        for state, rate in enumerate(map(_affine, [] if mode["urgent"] else mode["flow"])):
            flow[state] = _vector(rate["states"], self.size - 1, rate["constant"])
            drive[state] = _vector(rate["inputs"], inputs, 0.0)[:-1]
        input_rows = []
        for constraint in mode["inputs"]["constraints"]:
            affine = _affine(constraint)
            if affine["states"]:
                raise UnsupportedError("Hylaa's input sets cannot depend on the state")
            input_rows += _sides(
                _vector(affine["inputs"], inputs, affine["constant"]), constraint["relation"]
            )
        for position, ends in enumerate(mode["inputs"]["box"]):
            if mode["inputs"]["is_box"] and None in ends and drive[:, position].any():
                raise UnsupportedError(f"the input `{self.flat['inputs'][position]}` is not bounded")
        return Mode(mode, flow, drive, input_rows, self.rows(mode["invariant"], "an invariant"), [])

    def _jump(self, jump: Json) -> Jump:
        source, target = self.modes[jump["source"]], self.modes[jump["target"]]
        reset = np.identity(self.size)
        for assignment in jump["assignments"]:
            reset[assignment["state"]] = self.weights(assignment["value"], "a reset")
        choices = [(choice["state"], *choice["range"]) for choice in jump["choices"]]
        for state, low, high in choices:
            reset[state] = 0
            if low is None or high is None:
                raise UnsupportedError(f"a reset of `{self.flat['states'][state]}` is not bounded")

        written = self.rows(jump["guard"], "a guard")
        # A sample all but never meets a boundary, so an equality on one asks for having reached it.
        guard = [
            row
            for row in written
            if not (
                row.is_side
                and row.is_among(source.invariant)
                and not row.opposite().is_among(source.invariant)
            )
        ]
        shared = []
        for row in target.invariant:
            if any(row.weights[state] for state, _, _ in choices):
                if (row.weights @ reset)[:-1].any() or _may_exceed(row, reset, choices):
                    raise UnsupportedError("Hylaa cannot narrow a set-valued reset to the target's invariant")
                continue
            before = replace(row, weights=_normalised(row.weights @ reset))
            if before.is_among(source.invariant):
                shared.append(row)
            elif before.is_strict or not before.is_among(guard):
                guard.append(before)
        is_state_triggered = any(source.clock_rate(row) is None for row in written)
        return Jump(jump, source, target, guard, reset, choices, is_state_triggered, shared)


def _may_exceed(row: Row, reset: Array, choices: list[tuple[int, float, float]]) -> bool:
    largest = sum(max(row.weights[state] * low, row.weights[state] * high) for state, low, high in choices)
    return bool(largest + (row.weights @ reset)[-1] > 0)


def _affine(function: Json) -> Json:
    affine: Json | None = function["affine"]
    if affine is None:
        raise UnsupportedError(f"Hylaa takes only affine expressions, unlike `{function['text'][:80]}`")
    return affine


def _vector(terms: list[tuple[int, float]], count: int, constant: float) -> Array:
    vector = np.zeros(count + 1)
    for position, factor in terms:
        vector[position] = factor
    vector[-1] = constant
    return vector


def _normalised(weights: Array) -> Array:
    largest: float = np.abs(weights[:-1]).max(initial=0.0)
    return weights / (largest or 1.0)


def _sides(weights: Array, relation: str) -> list[Row]:
    weights = _normalised(weights)
    if relation == "==":
        return [Row(weights, is_side=True), Row(-weights, is_side=True)]
    return [Row(weights, is_strict=relation == "<")]
