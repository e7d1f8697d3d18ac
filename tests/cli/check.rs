//! `check` on valid and faulty models.
