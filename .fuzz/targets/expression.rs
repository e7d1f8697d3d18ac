#![no_main]

use arch_run_fuzz::{format, text};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    text(bytes).as_deref().map(format::properties::expression);
});
