//! Generates the parsers in `grammar/`, and links an optimised binary statically where that works.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=grammar");
    let output = PathBuf::from(env::var("OUT_DIR")?);
    if wants_static_link() {
        for argument in static_link_arguments(&output).unwrap_or_default() {
            println!("cargo::rustc-link-arg-bins={argument}");
        }
    }
    lalrpop::Configuration::new().set_in_dir("grammar").set_out_dir(output).process()
}

/// Loading shared libraries is a fifth of a run on an easy task. Anyone who sets `RUSTFLAGS` or a linker is left to
/// decide for themselves.
fn wants_static_link() -> bool {
    let variable = |name| env::var(name).unwrap_or_default();
    variable("PROFILE") == "release"
        && variable("TARGET").ends_with("-linux-gnu")
        && variable("TARGET") == variable("HOST")
        && variable("CARGO_ENCODED_RUSTFLAGS").is_empty()
        && variable("RUSTC_LINKER").is_empty()
}

/// A package cannot ask for `crt-static`, so linker scripts stand in for the shared libraries that rustc names. `None`
/// if a small program does not link and run that way, as where the static C library is not installed.
fn static_link_arguments(output: &Path) -> Option<Vec<String>> {
    let folder = output.join("static-link");
    fs::create_dir_all(&folder).ok()?;
    for library in ["c", "dl", "gcc_s", "m", "pthread", "rt", "util"] {
        let script = "GROUP(-l:libc.a -l:libm.a -l:libgcc_eh.a -l:libgcc.a)\n";
        fs::write(folder.join(format!("lib{library}.so")), script).ok()?;
    }
    let arguments = vec!["-static-pie".to_owned(), format!("-L{}", folder.to_str()?)];

    let (source, probe) = (folder.join("probe.rs"), folder.join("probe"));
    fs::write(&source, "fn main() { assert!(std::thread::spawn(|| panic!()).join().is_err()) }").ok()?;
    let mut rustc = Command::new(env::var_os("RUSTC")?);
    rustc.arg(&source).arg("-o").arg(&probe).args(arguments.iter().map(|argument| format!("-Clink-arg={argument}")));
    let succeeds = |command: &mut Command| command.output().is_ok_and(|output| output.status.success());
    (succeeds(&mut rustc) && succeeds(&mut Command::new(probe))).then_some(arguments)
}
