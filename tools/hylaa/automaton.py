"""Builds Hylaa's automaton so that its runs include those of the model in discrete time.

Hylaa steps from each sample that satisfies the invariant, and tries the guards on the next one.
"""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from itertools import combinations

import numpy as np
from hylaa import lputil
from hylaa.hybrid_automaton import HybridAutomaton, Transition
from hylaa.hybrid_automaton import Mode as HylaaMode
from hylaa.stateset import StateSet
from scipy.linalg import expm
from scipy.sparse import csr_matrix

from affine import Array, Jump, Mode, Model, Row
from driver import Json, UnsupportedError

# The share of a step by which bounds on clocks are moved, so that rounding cannot shift a jump.
CLOCK_MARGIN = 1e-4
# Ten times GLPK's tolerance, so that no state is both within a boundary and beyond it.
BOUNDARY_MARGIN = 1e-6
# Each doubles the copies of its mode.
MOST_SHARED_BOUNDARIES = 4

# The constraint `weights @ point <= bound`.
Inequality = tuple[Array, float]


class Automaton:
    """A jump may land a sample beyond a boundary, as a bounce does, and Hylaa would drop that state.

    So a mode has a copy for each set of such boundaries, in which runs are on their way back.
    """

    def __init__(self, model: Model) -> None:
        _refuse_instant_cycles(model)
        self.model = model
        self.hylaa = HybridAutomaton()
        self.modes: dict[HylaaMode, Mode] = {}
        self.jumps: dict[Transition, Jump] = {}
        self._error = self.hylaa.new_mode("error")
        self._entries = {mode: self._add_mode(mode) for mode in model.modes}
        for copy, mode in self.modes.items():
            for region in mode.forbidden:
                self._connect(copy, self._error, self._guard(mode, region))
            for jump in model.jumps:
                if jump.source is mode:
                    self._add_jump(copy, jump)

    def initial_states(self) -> list[StateSet]:
        states = map(self._initial_state, self.model.flat["initial"])
        return [state for state in states if state is not None]

    def _initial_state(self, piece: Json) -> StateSet | None:
        mode = self.model.modes[piece["mode"]]
        for name, ends in zip(self.model.flat["states"], piece["box"], strict=True):
            if piece["is_box"] and None in ends:
                raise UnsupportedError(f"the initial states do not bound `{name}`")
        rows = self.model.rows(piece["constraints"], "the initial states") + mode.invariant
        one = np.eye(1, self.model.size, self.model.size - 1)[0]
        matrix, bounds = _system([*map(_inequality, rows), (one, 1.0), (-one, -1.0)], self.model.size)
        if not lputil.is_feasible(matrix, bounds):
            return None
        return StateSet(lputil.from_constraints(matrix, bounds, self._entries[mode]), self._entries[mode])

    def _add_mode(self, mode: Mode) -> HylaaMode:
        """Adds all copies, and returns the one that is within every boundary."""
        _refuse_driven_invariant(mode)
        arrivals = [row for jump in self.model.jumps if jump.target is mode for row in jump.shared]
        shared = [row for row in mode.invariant if row in arrivals and mode.clock_rate(row) is None]
        if len(shared) > MOST_SHARED_BOUNDARIES:
            raise UnsupportedError(
                f"jumps can land beyond {len(shared)} boundaries of `{mode.flat['name']}`, "
                "and Hylaa follows no state outside an invariant"
            )
        others = [self._boundary(mode, row) for row in mode.invariant if row not in shared]
        change = expm(mode.flow * self.model.step) - np.identity(self.model.size) if shared else mode.flow
        returning = {row: _inequality(Row(row.weights @ change / self.model.step)) for row in shared}

        copies: dict[frozenset[Row], HylaaMode] = {}
        for beyond in (
            frozenset(rows) for count in range(len(shared) + 1) for rows in combinations(shared, count)
        ):
            invariant = list(others)
            for row in shared:
                outside = [_inequality(row.opposite(), -BOUNDARY_MARGIN), returning[row]]
                invariant += outside if row in beyond else [_inequality(row, 2 * BOUNDARY_MARGIN)]
            copies[beyond] = self._add_copy(mode, invariant)
        for beyond, copy in copies.items():
            for row in shared:
                leaves = [_inequality(row.opposite(), -2 * BOUNDARY_MARGIN)]
                guard = [_inequality(row, BOUNDARY_MARGIN)] if row in beyond else [*leaves, returning[row]]
                self._connect(copy, copies[beyond ^ {row}], guard)
        return copies[frozenset()]

    def _add_copy(self, mode: Mode, invariant: list[Inequality]) -> HylaaMode:
        copy = self.hylaa.new_mode(f"{mode.flat['name']} {len(self.modes)}")
        self.modes[copy] = mode
        copy.set_dynamics(mode.flow)
        if mode.drive.any():
            limits = _system(
                ((row.weights[:-1], -row.weights[-1]) for row in mode.input_rows), mode.drive.shape[1]
            )
            copy.set_inputs(mode.drive, *limits, allow_constants=True)
        matrix, bounds = _system(invariant, self.model.size)
        if mode.flat["urgent"] or not lputil.is_feasible(matrix, bounds):
            # No point has a last coordinate of 0, so none takes a step.
            matrix, bounds = csr_matrix(np.eye(1, self.model.size, self.model.size - 1)), np.zeros(1)
        if len(bounds):
            copy.set_invariant(matrix, bounds)
        return copy

    def _add_jump(self, copy: HylaaMode, jump: Jump) -> None:
        transition = self._connect(copy, self._entries[jump.target], self._guard(jump.source, jump.guard))
        if transition is None:
            return
        self.jumps[transition] = jump
        if jump.choices:
            states, lows, highs = map(np.array, zip(*jump.choices, strict=True))
            unit = np.identity(len(states))
            placement = np.identity(self.model.size)[:, states]
            transition.set_reset(
                jump.reset, placement, np.vstack([unit, -unit]), np.concatenate([highs, -lows])
            )
        elif jump.flat["assignments"]:
            transition.set_reset(jump.reset)

    def _connect(self, source: HylaaMode, target: HylaaMode, guard: list[Inequality]) -> Transition | None:
        matrix, bounds = _system(guard, self.model.size)
        if not lputil.is_feasible(matrix, bounds):
            return None
        transition = self.hylaa.new_transition(source, target)
        transition.set_guard(matrix, bounds)
        return transition

    def _guard(self, mode: Mode, rows: list[Row]) -> list[Inequality]:
        """Clocks come first, since Hylaa stops at the first row that no state satisfies."""
        clocks = [
            self._in_steps(mode, row, -1 if row.is_strict else 1) for row in rows if mode.clock_rate(row)
        ]
        # The closure of "strictly beyond a boundary" would be met by every set that touches it.
        beyond = [row for row in rows if row.is_strict and row.opposite().is_among(mode.invariant)]
        others = [row for row in rows if not mode.clock_rate(row)]
        return clocks + [_inequality(row, -BOUNDARY_MARGIN if row in beyond else 0.0) for row in others]

    def _boundary(self, mode: Mode, row: Row) -> Inequality:
        """A clock that has reached its limit takes no further step."""
        rate = mode.clock_rate(row)
        return self._in_steps(mode, row, -1 if rate > 0 else 1) if rate else _inequality(row)

    def _in_steps(self, mode: Mode, row: Row, margins: int) -> Inequality:
        per_step = abs(mode.clock_rate(row) or 0.0) * self.model.step
        return _inequality(Row(row.weights / per_step), margins * CLOCK_MARGIN)


def _inequality(row: Row, slack: float = 0.0) -> Inequality:
    return np.append(row.weights[:-1], 0.0), slack - row.weights[-1]


def _system(inequalities: Iterable[Inequality], width: int) -> tuple[csr_matrix, Array]:
    """Without the rows that have no variable and always hold, which Hylaa cannot minimise."""
    kept = [(weights, bound) for weights, bound in inequalities if weights.any() or bound < 0]
    matrix = np.array([weights for weights, _ in kept]).reshape(len(kept), width)
    return csr_matrix(matrix), np.array([bound for _, bound in kept], dtype=float)


def _refuse_driven_invariant(mode: Mode) -> None:
    """Hylaa numbers inputs back from the present, so a past sample's constraint slides onto other inputs."""
    driven = mode.drive.any(axis=1)
    while (more := driven | mode.flow[:, driven].any(axis=1)).sum() > driven.sum():
        driven = more
    if any(row.weights[driven].any() for row in mode.invariant):
        raise UnsupportedError(
            f"a time-varying input moves the state against the invariant of `{mode.flat['name']}`, "
            "and Hylaa would lose runs there"
        )


def _refuse_instant_cycles(model: Model) -> None:
    unguarded: TopologicalSorter[Mode] = TopologicalSorter()
    for jump in model.jumps:
        if not jump.guard:
            unguarded.add(jump.target, jump.source)
    try:
        unguarded.prepare()
    except CycleError as cycle:
        raise UnsupportedError(
            f"jumps lead back to `{cycle.args[1][0].flat['name']}` at any time, "
            "and without a test for a fixpoint Hylaa would follow them for ever"
        ) from None
