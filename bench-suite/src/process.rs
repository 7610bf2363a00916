//! Runs one program under limits, and measures it.
//!
//! The kernel starts a new process's peak memory at the size of the process that forked it. So the program is not our
//! child: we start a fresh, tiny copy of ourselves, the launcher, which forks it, times it and prints what it used.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Instant;
use std::{env, mem, thread};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

const STDOUT_FILE: &str = "stdout";
const STDERR_FILE: &str = "stderr";

/// A program and its limits. These are also the launcher's arguments.
#[derive(clap::Args)]
pub struct Launch {
    /// The wall time after which the program and its children are killed.
    #[arg(long)]
    pub seconds: f64,
    /// A cap on its address space.
    #[arg(long)]
    pub address_space_mb: Option<u64>,
    /// The program, then its arguments.
    #[arg(last = true, required = true)]
    pub command: Vec<OsString>,
}

/// What a program used, with the children that it waited for.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Usage {
    /// Absent if a signal ended it.
    pub exit_code: Option<i32>,
    pub seconds: f64,
    pub cpu_seconds: f64,
    pub peak_mb: f64,
}

pub struct Finished {
    pub usage: Usage,
    pub stdout: String,
    pub stderr: String,
}

impl Launch {
    /// Runs the program to its end in `directory`, where its output is left too.
    pub fn run(&self, directory: &Path) -> Result<Finished> {
        let mut launcher = Command::new(env::current_exe()?);
        launcher.arg("launch").arg(format!("--seconds={}", self.seconds));
        launcher.args(self.address_space_mb.map(|limit| format!("--address-space-mb={limit}")));
        launcher.arg("--").args(&self.command).current_dir(directory);
        // In a group of its own the launcher outlives a Ctrl-C, sees its input close and kills the program.
        launcher.process_group(0).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut launcher = launcher.spawn().context("cannot start the launcher")?;
        let mut answer = String::new();
        launcher.stdout.take().context("the launcher has no output")?.read_to_string(&mut answer)?;
        ensure!(launcher.wait()?.success(), "cannot run {}", self.command[0].display());
        let read = |name| fs::read(directory.join(name)).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Ok(Finished { usage: serde_json::from_str(&answer)?, stdout: read(STDOUT_FILE)?, stderr: read(STDERR_FILE)? })
    }

    /// The launcher's whole life.
    pub fn supervise(&self) -> Result<()> {
        let mut command = Command::new(&self.command[0]);
        command.args(&self.command[1..]).process_group(0).stdin(Stdio::null());
        command.stdout(File::create(STDOUT_FILE)?).stderr(File::create(STDERR_FILE)?);
        let address_space = self.address_space_mb.map(|limit| limit.saturating_mul(1 << 20));
        // A hook also makes this a true fork, whose child does not start with our mapped code counted as its own.
        // SAFETY: the hook makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(move || address_space.map_or(Ok(()), limit_address_space)) };

        let seconds = self.seconds;
        let start = Instant::now();
        let process = command.spawn()?.id().cast_signed();
        thread::spawn(move || {
            wait_for_closed_input(seconds);
            kill_group(process);
        });
        let usage = reap(process, start)?;
        kill_group(process);
        Ok(writeln!(io::stdout(), "{}", serde_json::to_string(&usage)?)?)
    }
}

fn limit_address_space(bytes: u64) -> io::Result<()> {
    let limit = libc::rlimit { rlim_cur: bytes, rlim_max: bytes };
    // SAFETY: the pointer is to a live `rlimit`.
    if unsafe { libc::setrlimit(libc::RLIMIT_AS, &limit) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Sleeps until stdin closes, or for `seconds`.
fn wait_for_closed_input(seconds: f64) {
    let mut input = libc::pollfd { fd: libc::STDIN_FILENO, events: libc::POLLIN, revents: 0 };
    // SAFETY: the pointer is to one live `pollfd`.
    unsafe { libc::poll(&mut input, 1, (seconds * 1000.0).ceil() as i32) };
}

fn kill_group(leader: libc::pid_t) {
    // SAFETY: the call takes no pointer. The group is the one made for the program.
    unsafe { libc::killpg(leader, libc::SIGKILL) };
}

fn reap(process: libc::pid_t, start: Instant) -> io::Result<Usage> {
    let mut status = 0;
    // SAFETY: `rusage` is made of integers, for which zero is a value.
    let mut used: libc::rusage = unsafe { mem::zeroed() };
    // SAFETY: both pointers are to live values of the right types.
    if unsafe { libc::wait4(process, &mut status, 0, &mut used) } < 0 {
        return Err(io::Error::last_os_error());
    }
    let seconds_of = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    let units_in_mb = if cfg!(target_os = "macos") { 1024.0 * 1024.0 } else { 1024.0 };
    Ok(Usage {
        seconds: start.elapsed().as_secs_f64(),
        exit_code: ExitStatus::from_raw(status).code(),
        cpu_seconds: seconds_of(used.ru_utime) + seconds_of(used.ru_stime),
        peak_mb: used.ru_maxrss as f64 / units_in_mb,
    })
}

/// The absolute path of a program that is given by a path, or by a name on `PATH`.
pub fn find_program(name: &str) -> Option<PathBuf> {
    let is_program = |path: &PathBuf| {
        path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.permissions().mode() & 0o111 != 0)
    };
    let found = if name.contains('/') {
        Some(PathBuf::from(name)).filter(is_program)
    } else {
        env::split_paths(&env::var_os("PATH")?).map(|directory| directory.join(name)).find(is_program)
    };
    std::path::absolute(found?).ok()
}
