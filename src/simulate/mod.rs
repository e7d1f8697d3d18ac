//! Trajectories in plain floating point, independent of the engines.
