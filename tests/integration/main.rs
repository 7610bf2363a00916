//! Tests of the binary and of the public library, in one executable to save linking.

mod cases;
mod exit_codes;
mod limits;
mod support;
