"""Runs Hylaa on an affine hybrid automaton in discrete time."""

from hylaa.aggstrat import Aggregated
from hylaa.core import Core
from hylaa.hybrid_automaton import Transition
from hylaa.lpinstance import LpInstance
from hylaa.result import CounterExampleSegment, make_counterexample
from hylaa.settings import HylaaSettings
from hylaa.stateset import StateSet

import witness
from affine import Model
from automaton import Automaton
from bounds import Bounds
from driver import Json, main, unknown


class Analysis(Core):  # type: ignore[misc]
    """Hylaa's search, but a state that has just arrived meets the guards before the invariant."""

    def __init__(self, automaton: Automaton, bounds: Bounds) -> None:
        self.bounds = bounds
        self.traces: list[list[CounterExampleSegment]] = []
        super().__init__(automaton.hylaa, _settings(automaton.model))

    def do_step_pop(self) -> None:
        if self.aggdag.pop_waiting_list().mode.is_error():
            self.aggdag.cur_state_left_invariant()

    def intersect_invariant(self, state: StateSet, add_ops_to_aggdag: bool = True) -> bool:
        is_initial = not add_ops_to_aggdag
        return is_initial or bool(super().intersect_invariant(state))

    def check_guards(self) -> None:
        super().check_guards()
        if not self.result.has_concrete_error:
            self.bounds.observe(self.aggdag.get_cur_state())

    def error_reached(self, state: StateSet, t: Transition, t_lpi: LpInstance) -> None:
        """Keeps the trace that ends deepest within each constraint of the forbidden set."""
        if state.is_concrete and not self.traces:
            for direction in list(t.guard_csr.toarray()) or [[0.0]]:
                t_lpi.set_minimize_direction(direction)
                self.traces.append(make_counterexample(self.hybrid_automaton, state, t, t_lpi))
        super().error_reached(state, t, t_lpi)


def _settings(model: Model) -> HylaaSettings:
    settings = HylaaSettings(model.step, 0.0)
    settings.num_steps = model.steps
    settings.stdout = HylaaSettings.STDOUT_NONE
    settings.make_counterexample = False
    settings.process_urgent_guards = True
    settings.skip_zero_dynamics_modes = False
    # The automaton has both built in: the targets' invariants, and the margins on clocks.
    settings.do_guard_strengthening = False
    settings.optimize_tt_transitions = False
    # Without splitting, a merged set that meets the forbidden set would decide nothing.
    settings.aggstrat = Aggregated(deaggregate=True)
    settings.aggstrat.deagg_preference = Aggregated.DEAGG_LEAVES_FIRST
    return settings


def analyse(flat: Json, task: Json) -> Json:
    model = Model(flat)
    automaton, bounds = Automaton(model), Bounds(model, task)
    analysis = Analysis(automaton, bounds)
    initial = automaton.initial_states()
    if not initial:
        return unknown("no initial state satisfies the invariant of its location")
    try:
        if analysis.run(initial).has_concrete_error:
            return {"verdict": "unsafe", "witness": witness.confirm(automaton, analysis.traces)}
    except witness.NotARunError as cause:
        return unknown(f"Hylaa's counterexample is no run of the model: {cause}")
    except RuntimeError as cause:
        return unknown(f"Hylaa gave up: {cause}")
    return {"verdict": "enclosed" if flat["forbidden"] is None else "safe", "measures": bounds.values()}


if __name__ == "__main__":
    main(analyse)
