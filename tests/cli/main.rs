//! Tests of the command line. They share one program, since each one would be linked apart.

mod catalogue;
mod check;
mod containers;
mod control_loop;
mod export;
mod harness;
mod help;
mod hybrid;
mod import;
mod linear;
mod nonlinear;
mod replay;
mod report;
mod shipped_tools;
mod stiff;
mod support;
mod unbounded;
