"""Turns Hylaa's counterexample into a witness, once a simulation has shown it to be a run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from hylaa.result import CounterExampleSegment
from scipy.linalg import expm

from affine import Array, Jump, Mode, Model, Row
from automaton import Automaton
from driver import Json

# Relative to the terms of a constraint.
TOLERANCE = 1e-9


class NotARunError(Exception):
    """The counterexample breaks a rule of the model. The message says which."""


@dataclass
class Stay:
    mode: Mode
    # One row for each step.
    inputs: Array
    jump: Jump | None
    choices: Array


def confirm(automaton: Automaton, traces: list[list[CounterExampleSegment]]) -> Json:
    """The witness for the mean of traces along one path, which lies deeper inside than each of them."""
    model = automaton.model
    point = np.mean([trace[0].start for trace in traces], axis=0)
    stays = [_stay(automaton, segments) for segments in zip(*traces, strict=True)]
    point = _initial_point(model, stays[0].mode, point)
    _simulate(model, point, stays)
    return _witness(model, point, stays)


def _stay(automaton: Automaton, segments: tuple[CounterExampleSegment, ...]) -> Stay:
    first = segments[0]
    mode = automaton.modes[first.mode]
    inputs = np.zeros((first.steps, mode.drive.shape[1]))
    if first.inputs:
        inputs = np.mean([list(segment.inputs) for segment in segments], axis=0)
    jump = automaton.jumps.get(first.outgoing_transition)
    choices = np.mean([segment.reset_minkowski_vars for segment in segments], axis=0)
    ranges = [[low, high] for _, low, high in jump.choices] if jump else []
    return Stay(mode, _clipped(inputs, mode.flat["inputs"]["box"]), jump, _clipped(choices, ranges))


def _clipped(values: Array, box: Sequence[Sequence[float | None]]) -> Array:
    """GLPK oversteps bounds by its tolerance. An end that is `None` becomes NaN, and is ignored."""
    lows, highs = np.array(box, dtype=float).reshape(-1, 2).T
    clipped: Array = np.fmin(np.fmax(values, lows), highs)
    return clipped


def _initial_point(model: Model, mode: Mode, near: Array) -> Array:
    pieces = [piece for piece in model.flat["initial"] if model.modes[piece["mode"]] is mode]
    points = [(np.append(_clipped(near[:-1], piece["box"]), 1.0), piece) for piece in pieces]
    for point, piece in sorted(points, key=lambda pair: float(np.abs(pair[0] - near).max())):
        if _hold(model.rows(piece["constraints"], "the initial states") + mode.invariant, point):
            return point
    raise NotARunError("it starts outside the initial states")


def _simulate(model: Model, point: Array, stays: list[Stay]) -> None:
    has_just_entered = True
    for stay in stays:
        mode = stay.mode
        generator = np.hstack([mode.flow, mode.drive])
        advance = expm(np.pad(generator, ((0, mode.drive.shape[1]), (0, 0))) * model.step)[: model.size]
        pressing = [jump for jump in model.jumps if jump.source is mode and jump.is_state_triggered]
        for inputs in stay.inputs:
            if not _hold(mode.input_rows, np.append(inputs, 1.0)):
                raise NotARunError("an input is out of bounds")
            if not has_just_entered and any(_hold(jump.guard, point) for jump in pressing):
                raise NotARunError("it puts off a jump that is due")
            after = advance @ np.concatenate([point, inputs])
            if any(_leads_out(row, point, after) for row in mode.invariant):
                raise NotARunError("it leaves an invariant")
            point, has_just_entered = after, False
        if stay.jump:
            if not _hold(stay.jump.guard, point):
                raise NotARunError("it takes a jump that is not enabled")
            point, has_just_entered = stay.jump.reset @ point, True
            point[[state for state, _, _ in stay.jump.choices]] = stay.choices
    if not any(_hold(region, point) for region in stays[-1].mode.forbidden):
        raise NotARunError("it ends outside the forbidden set")


def _tolerance(row: Row, point: Array) -> float:
    return TOLERANCE * float(np.abs(row.weights) @ np.abs(point))


def _hold(rows: list[Row], point: Array) -> bool:
    return all(
        row.weights @ point < -_tolerance(row, point)
        if row.is_strict
        else row.weights @ point <= _tolerance(row, point)
        for row in rows
    )


def _leads_out(row: Row, before: Array, after: Array) -> bool:
    """On or beyond a boundary, a step may not go further."""
    tolerance = _tolerance(row, before)
    return bool(row.weights @ before >= -tolerance and row.weights @ (after - before) > tolerance)


def _witness(model: Model, point: Array, stays: list[Stay]) -> Json:
    flat = model.flat
    state = dict(zip(flat["states"], point[:-1].tolist(), strict=True))
    if flat["clock"] is not None:
        del state[flat["states"][flat["clock"]]]
    segments, elapsed = [], 0
    for stay in stays:
        count = len(stay.inputs)
        segment: Json = {"until": (elapsed + count) * model.step, "inputs": dict(flat["others"]["inputs"])}
        if count and flat["inputs"]:
            segment["until"] = [(elapsed + step + 1) * model.step for step in range(count)]
            columns = stay.inputs.T.tolist()
        else:
            columns = _clipped(np.zeros(len(flat["inputs"])), stay.mode.flat["inputs"]["box"]).tolist()
        for name, column in zip(flat["inputs"], columns, strict=True):
            if name not in flat["rates"]:
                segment["inputs"][name] = column
            elif stay.mode.drive[:, flat["inputs"].index(name)].any():
                segment.setdefault("rates", {})[flat["rates"][name]] = column
        if stay.jump:
            segment["jump"] = stay.jump.flat["edges"]
            chosen = (flat["states"][state] for state, _, _ in stay.jump.choices)
            segment["choices"] = dict(zip(chosen, stay.choices.tolist(), strict=True))
        segments.append(segment)
        elapsed += count
    locations = stays[0].mode.flat.get("locations", {})
    return {
        "schema": 1,
        "locations": locations,
        "state": flat["others"]["state"] | state,
        "segments": segments,
    }
