//! Any bytes are either read or explained, and every diagnostic can be shown.

#![no_main]

use popfolio::{Problem, Severity, Source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (was_read, diagnostics) = match Problem::read(&[Source::decode("task", bytes)]) {
        Ok(problem) => (true, problem.warnings().to_vec()),
        Err(error) => (false, error.diagnostics().to_vec()),
    };
    assert_eq!(was_read, diagnostics.iter().all(|diagnostic| diagnostic.severity() == Severity::Warning));
    for diagnostic in diagnostics {
        assert!(diagnostic.render(false).contains(diagnostic.code()));
        assert_eq!(diagnostic.to_string().lines().count(), 1);
    }
});
