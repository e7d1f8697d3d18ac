"""Solves x' = x from 1, which passes 2 within a second. A broken GLPK shows only in solving."""

from hylaa import lputil
from hylaa.core import Core
from hylaa.hybrid_automaton import HybridAutomaton
from hylaa.settings import HylaaSettings
from hylaa.stateset import StateSet

automaton = HybridAutomaton()
growing = automaton.new_mode("growing")
growing.set_dynamics([[1.0]])
automaton.new_transition(growing, automaton.new_mode("error")).set_guard([[-1.0]], [-2.0])
start = StateSet(lputil.from_box([(1.0, 1.0)], growing), growing)
if not Core(automaton, HylaaSettings(0.1, 1.0)).run([start]).has_concrete_error:
    raise SystemExit("Hylaa missed a reachable error")
