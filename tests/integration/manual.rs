//! The commands in the manual run as written.
//!
//! In each `sh` block of the README, `docs/` and `examples/README.md`, every command that starts with `popfolio` is
//! run, a page's in order, in a folder that holds a copy of `examples/`. It must exit with 0, or with N if it ends in
//! `# exits with N`. Commands that name files outside that folder belong in a `text` block. A command that
//! writes a picture of the same name as one beside the page must write that very picture.

use std::fs;
use std::path::{Path, PathBuf};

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

fn folder_with_examples() -> Folder {
    let folder = Folder::empty();
    folder.shell(&format!("cp -R '{}' examples", repository().join("examples").display())).exits(0);
    folder
}

#[test]
fn example_commands_run() {
    let (mut count, mut pictures) = (0, 0);
    for page in pages() {
        let folder = folder_with_examples();
        for command in commands(&fs::read_to_string(&page).unwrap()) {
            let code = command.split_once("# exits with ").map_or(0, |(_, code)| code.parse().unwrap());
            let run = folder.shell(&command);
            assert_eq!(run.code, code, "{}: {command}\n{run:#?}", page.display());
            count += 1;
            if let Some((_, name)) = command.rsplit_once("> ")
                && let Ok(picture) = fs::read_to_string(page.with_file_name(name))
            {
                assert!(folder.read(name) == picture, "{name} is out of date: {command}");
                pictures += 1;
            }
        }
    }
    assert!(count >= 10 && pictures >= 2);
}

#[test]
fn the_first_task_shows_the_plan_that_is_printed() {
    let page = fs::read_to_string(repository().join("docs/first-task.md")).unwrap();
    let shown = page.split("```text\n").nth(1).unwrap().split("```").next().unwrap();
    assert_eq!(folder_with_examples().shell(&commands(&page)[0]).stdout, shown);
}

#[test]
fn the_examples_in_the_help_run() {
    let folder = Folder::tea();
    let help = folder.run("--help").stdout;
    let examples: Vec<_> =
        help.split("Examples:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty()).collect();
    assert!(!examples.is_empty());
    for example in examples {
        folder.shell(example).exits(0);
    }
}

#[test]
fn links_between_pages_lead_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        for link in prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
            assert!(link.contains("://") || leads_somewhere(&page, link), "{} links to {link}", page.display());
        }
    }
}

fn leads_somewhere(page: &Path, link: &str) -> bool {
    let Some((name, anchor)) = link.split_once('#') else { return page.with_file_name(link).exists() };
    let target = if name.is_empty() { page.to_owned() } else { page.with_file_name(name) };
    let anchor_of = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|character: char| !character.is_alphanumeric() && !"-_".contains(character), "")
    };
    let text = fs::read_to_string(target).unwrap_or_default();
    text.lines().any(|line| line.starts_with('#') && anchor_of(line) == anchor)
}
