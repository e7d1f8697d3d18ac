//! `import` and the referee.
