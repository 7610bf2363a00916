//! The commands in the manual run as written.
//!
//! In each `sh` block of the README, `docs/` and `examples/README.md`, every command that starts with `popfolio` is
//! run, a page's in order, in a folder that holds a copy of `examples/`. It must exit with 0, or with N if it ends in
//! `# exits with N`. Commands that name files outside that folder belong in a `text` block.

use std::fs;
use std::path::PathBuf;

use crate::support::{Folder, repository};

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let others = ["README.md", "examples/README.md"].map(|name| repository().join(name));
    docs.chain(others).filter(|path| path.extension().is_some_and(|it| it == "md") && path.exists()).collect()
}

fn commands(page: &str) -> Vec<String> {
    let blocks = page.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap().replace("\\\n", " "));
    let lines = blocks.flat_map(|block| block.lines().map(str::to_owned).collect::<Vec<_>>());
    let as_installed = |line: String| match line.split_once(" -- ") {
        Some(("cargo run" | "cargo run --release", arguments)) => format!("popfolio {arguments}"),
        _ => line.replace("target/release/popfolio", "popfolio"),
    };
    lines.map(as_installed).filter(|line| line.starts_with("popfolio ")).collect()
}

#[test]
fn example_commands_run() {
    let mut count = 0;
    for page in pages() {
        let folder = Folder::empty();
        folder.shell(&format!("cp -R '{}' examples", repository().join("examples").display())).exits(0);
        for command in commands(&fs::read_to_string(&page).unwrap()) {
            let code = command.split_once("# exits with ").map_or(0, |(_, code)| code.parse().unwrap());
            let run = folder.shell(&command);
            assert_eq!(run.code, code, "{}: {command}\n{run:#?}", page.display());
            count += 1;
        }
    }
    assert!(count >= 10);
}

#[test]
fn links_between_pages_lead_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        for target in prose.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap()) {
            let exists = target.contains("://") || page.with_file_name(target).exists();
            assert!(exists, "{} links to {target}", page.display());
        }
    }
}
