//! Reads the files that a command names.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use popfolio::{Diagnostic, Problem, Report, Severity, Source, Status};

use super::watch::Watch;

/// Regular files of this size together are parsed in a few milliseconds, which needs no watching.
const QUICK_BYTES: u64 = 128 << 10;
const WATCH_INTERVAL: Duration = Duration::from_millis(2);
const STACK_BYTES: usize = 8 << 20;

/// `-` is stdin, or as the plan file stdout.
pub(super) fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

pub(super) fn read_source(path: &Path) -> Result<Source, Vec<Diagnostic>> {
    let is_stdin = is_standard_stream(path);
    let name = if is_stdin { "<stdin>".into() } else { path.to_string_lossy() };
    // One byte past the limit is enough for the parser to refuse the file, and an endless stream is cut there.
    let limit = Source::MAX_BYTES as u64 + 1;
    let read = || -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        if is_stdin {
            io::stdin().take(limit).read_to_end(&mut bytes)?;
        } else {
            let file = File::open(path)?;
            bytes.reserve(file.metadata()?.len().min(limit) as usize + 1);
            file.take(limit).read_to_end(&mut bytes)?;
        }
        Ok(bytes)
    };
    read().map(|bytes| Source::decode(&*name, &bytes)).map_err(|error| vec![Diagnostic::unreadable(&name, &error)])
}

/// The error names every file that cannot be read.
pub(super) fn read_sources(paths: &[PathBuf]) -> Result<Vec<Source>, Vec<Diagnostic>> {
    let mut errors = Vec::new();
    let sources =
        paths.iter().filter_map(|path| read_source(path).map_err(|error| errors.extend(error)).ok()).collect();
    if errors.is_empty() { Ok(sources) } else { Err(errors) }
}

pub(super) fn read_problem(paths: &[PathBuf]) -> Result<Problem, Vec<Diagnostic>> {
    Problem::read(&read_sources(paths)?).map_err(|error| error.diagnostics().to_vec())
}

/// Like [`read_problem`], but the error is a report, and a limit or a signal ends a long parse or a stalled pipe.
pub(super) fn read_problem_within(paths: Vec<PathBuf>, watch: &Watch) -> Result<Problem, Box<Report>> {
    let regular_size = |path: &PathBuf| path.metadata().ok().filter(|file| file.is_file()).map(|file| file.len());
    if paths.iter().map(regular_size).sum::<Option<u64>>().is_some_and(|bytes| bytes <= QUICK_BYTES) {
        return read_problem(&paths).map_err(refusal);
    }
    let (sender, receiver) = mpsc::channel();
    let reader =
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || drop(sender.send(read_problem(&paths))));
    let (status, reason) = loop {
        match receiver.recv_timeout(WATCH_INTERVAL) {
            Ok(result) => return result.map_err(refusal),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) if reader.is_err() => break Watch::OUT_OF_MEMORY,
            Err(RecvTimeoutError::Disconnected) => break (Status::InternalError, "The parser panicked"),
        }
        if let Some(breach) = watch.breach() {
            break breach;
        }
    };
    Err(Box::new(Report::without_plan(status, format!("{reason} while the files were being read."))))
}

/// The report of a run whose input is refused.
pub(super) fn refusal(diagnostics: Vec<Diagnostic>) -> Box<Report> {
    let status = Status::of_diagnostics(&diagnostics).unwrap_or(Status::InvalidInput);
    let first = diagnostics.iter().find(|diagnostic| diagnostic.severity() != Severity::Warning);
    let mut report = Report::without_plan(status, first.map(Diagnostic::to_string).unwrap_or_default());
    report.diagnostics = diagnostics;
    Box::new(report)
}

/// Whether this is a regular file that starts like a domain or a problem. A pipe is left unread.
pub(super) fn holds_pddl(path: &Path) -> bool {
    let mut start = Vec::new();
    if !path.is_file() || File::open(path).and_then(|file| file.take(1 << 16).read_to_end(&mut start)).is_err() {
        return false;
    }
    // Dropping all but printable ASCII reads UTF-16 and a byte-order mark too.
    let code =
        start.split(|&byte| matches!(byte, b'\n' | b'\r')).flat_map(|line| line.split(|&byte| byte == b';').take(1));
    let code: String = code.flatten().filter(|byte| byte.is_ascii_graphic()).map(|&byte| char::from(byte)).collect();
    let code = code.to_ascii_lowercase();
    code.contains("(define(domain") || code.contains("(define(problem")
}
