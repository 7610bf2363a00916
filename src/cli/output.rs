//! Writes results to stdout and to plan files.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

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

/// Where the plan is kept, and beside it each plan of an anytime run as `PATH.1`, `PATH.2` and so on.
pub(super) struct PlanFile<'a>(&'a Path);

impl<'a> PlanFile<'a> {
    /// Refuses a file that holds PDDL, since `popfolio domain.pddl p*.pddl` would overwrite the second problem.
    pub(super) fn new(path: &'a Path) -> Result<Self, Exit> {
        if holds_pddl(path) {
            let problem = "holds PDDL, but the third argument is the file that the plan is written to";
            return Err(fail(Exit::Usage, format_args!("{} {problem}", path.display())));
        }
        Ok(Self(path))
    }

    pub(super) fn write(&self, text: &str) -> Result<(), Exit> {
        write_reporting(self.0, text)
    }

    /// Keeps the plan with this number, from 1. The first removes those of an earlier run, which would pass for better.
    pub(super) fn write_numbered(&self, number: usize, text: &str) -> Result<(), Exit> {
        if is_special(self.0) {
            return Ok(());
        }
        let numbered = |number: usize| self.0.with_added_extension(number.to_string());
        if number == 1 {
            for stale in (2..).map(numbered) {
                if fs::remove_file(stale).is_err() {
                    break;
                }
            }
        }
        write_reporting(&numbered(number), text)
    }
}

fn write_reporting(path: &Path, text: &str) -> Result<(), Exit> {
    let failure = |error| fail(Exit::BadFile, format_args!("cannot write the plan to {}: {error}", path.display()));
    write_whole(path, text).map_err(failure)
}

/// Whether this is a device or a pipe, which must be written to and not replaced.
fn is_special(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| !file.is_file()) || path.starts_with("/dev/fd") || path == Path::new("/dev/stdout")
}

/// A reader sees the old file or the whole new one, never a part.
fn write_whole(path: &Path, text: &str) -> io::Result<()> {
    if is_special(path) {
        return File::options().append(true).open(path)?.write_all(text.as_bytes());
    }
    let target = if path.is_symlink() { fs::canonicalize(path)? } else { path.to_owned() };
    if target.metadata().is_ok_and(|file| file.permissions().readonly()) {
        return Err(ErrorKind::PermissionDenied.into());
    }
    let draft: PathBuf = target.with_file_name(format!(".popfolio-{}.tmp", std::process::id()));
    let _ = fs::remove_file(&draft);
    let written = File::create_new(&draft).and_then(|mut file| file.write_all(text.as_bytes()));
    written.and_then(|()| fs::rename(&draft, &target)).inspect_err(|_| drop(fs::remove_file(&draft)))
}

fn holds_pddl(path: &Path) -> bool {
    let mut start = Vec::new();
    if is_special(path) || File::open(path).and_then(|file| file.take(1 << 16).read_to_end(&mut start)).is_err() {
        return false;
    }
    // Dropping all but printable ASCII reads UTF-16 and a byte-order mark too.
    let code =
        start.split(|&byte| matches!(byte, b'\n' | b'\r')).flat_map(|line| line.split(|&byte| byte == b';').take(1));
    let code: String = code.flatten().filter(|byte| byte.is_ascii_graphic()).map(|&byte| char::from(byte)).collect();
    let code = code.to_ascii_lowercase();
    code.contains("(define(domain") || code.contains("(define(problem")
}
