//! Writes results to stdout.

use std::io::{self, ErrorKind, Write};

use super::exit::Exit;
use super::messages::fail;

/// Writes to stdout. A reader that has closed its pipe wants no more, which is no error.
pub(super) fn print(text: &str) -> Result<(), Exit> {
    try_print(text)
        .or_else(|error| if error.kind() == ErrorKind::BrokenPipe { Ok(()) } else { Err(unprintable(&error)) })
}

pub(super) fn try_print(text: &str) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(text.as_bytes())?;
    stdout.flush()
}

pub(super) fn unprintable(error: &io::Error) -> Exit {
    fail(Exit::BadFile, format_args!("cannot write to stdout: {error}"))
}
