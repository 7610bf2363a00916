//! Any text is either a list of strategies or explained.

#![no_main]

use popfolio::{Options, Solver};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut options = Options::default();
    options.strategies = Some(text.to_owned());
    if let Err(error) = Solver::new(&options) {
        assert!(!error.to_string().is_empty());
    }
});
