//! Every folder of `tests/cases`, through the real binary.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;

use crate::support::{Run, repository, run_in};

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    Classical,
    Adl,
    Syntax,
    Temporal,
    Numeric,
    Derived,
    Mistake,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Outcome {
    Plan,
    Unsolvable,
    NoPlan,
    Error,
    Unsupported,
}

/// A case's `expect.json`. A misspelt key or value is refused, since it would switch a check off.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Expectation {
    kind: Kind,
    outcome: Outcome,
    #[serde(rename = "why")]
    _why: String,
    #[serde(rename = "val")]
    is_read_by_val: bool,
    #[serde(default)]
    min_steps: usize,
    file: Option<String>,
    line: Option<usize>,
    #[serde(default)]
    mentions: Vec<String>,
}

fn cases() -> Vec<(PathBuf, Expectation)> {
    let entries = fs::read_dir(repository().join("tests/cases")).unwrap();
    let mut folders: Vec<_> = entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()).collect();
    folders.sort();
    assert!(folders.len() >= 80);
    let expectation = |folder: &Path| serde_json::from_slice(&fs::read(folder.join("expect.json")).unwrap()).unwrap();
    folders.into_iter().map(|folder| (folder.clone(), expectation(&folder))).collect()
}

fn is_as_expected(run: &Run, expected: &Expectation) -> bool {
    let codes: &[i32] = match expected.outcome {
        Outcome::Plan => &[0],
        Outcome::Unsolvable => &[11],
        Outcome::NoPlan => &[11, 12, 23],
        Outcome::Error => &[31],
        Outcome::Unsupported => &[34],
    };
    let place = expected.file.iter().map(|file| expected.line.map_or(file.clone(), |line| format!("{file}:{line}:")));
    let said = run.stderr.to_lowercase();
    codes.contains(&run.code)
        && place.chain(expected.mentions.iter().cloned()).all(|words| said.contains(&words.to_lowercase()))
        && !said.contains("was retired")
        && run.stdout.lines().filter(|line| !line.starts_with(';')).count() >= expected.min_steps
        && (run.code == 0 || run.stdout.is_empty())
}

/// Plans for every case of these kinds, and has `validate` read each plan back.
fn plan_for_cases(options: &str, is_included: impl Fn(Kind) -> bool) {
    let scratch = tempfile::tempdir().unwrap();
    let plan = scratch.path().join("plan");
    let mut failures = Vec::new();
    for (folder, expected) in cases().into_iter().filter(|(_, expected)| is_included(expected.kind)) {
        let limit = if matches!(expected.outcome, Outcome::NoPlan) { "300ms" } else { "60" };
        let mut run = run_in(&folder, &format!("{options} --time-limit {limit} TASK {}", plan.display()));
        let mut holds = is_as_expected(&run, &expected);
        if holds && run.code == 0 {
            run = run_in(&folder, &format!("validate TASK {}", plan.display()));
            holds = run.code == 0;
        }
        if !holds {
            failures.push(format!("{}: {run:?}", folder.display()));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn suits_plan_space(kind: Kind) -> bool {
    matches!(kind, Kind::Classical | Kind::Adl | Kind::Temporal)
}

#[test]
fn hold_under_the_default_portfolio() {
    plan_for_cases("", |_| true);
}

#[test]
fn hold_under_ipc3_ground() {
    plan_for_cases("--portfolio ipc3", suits_plan_space);
}

#[test]
fn hold_under_ipc3_lifted() {
    plan_for_cases("--portfolio ipc3 --lifted", suits_plan_space);
}

#[test]
fn hold_under_auto_with_domain_constraints() {
    plan_for_cases("--domain-constraints", suits_plan_space);
}

#[test]
fn hold_under_plan_space_with_parallel_steps() {
    plan_for_cases("--portfolio plan-space --format parallel", suits_plan_space);
}

/// Calls `judge` with each plan file's case and name, and whether the plan is valid.
fn for_each_given_plan(judge: impl Fn(&Path, &Expectation, &str, bool)) {
    let mut counts = [0, 0];
    for (folder, expected) in cases() {
        for name in fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()) {
            let is_valid = name == "plan.txt";
            if is_valid || name.starts_with("invalid-") {
                judge(&folder, &expected, &name, is_valid);
                counts[usize::from(is_valid)] += 1;
            }
        }
    }
    assert!(counts.iter().all(|&count| count > 0));
}

#[test]
fn given_plans_get_their_verdicts() {
    for_each_given_plan(|folder, _, name, is_valid| {
        let run = run_in(folder, &format!("validate TASK {name}"));
        assert_eq!(run.code, i32::from(!is_valid), "{}/{name}: {run:?}", folder.display());
    });
}

#[test]
#[ignore = "needs VAL's `Validate` on the PATH"]
fn val_agrees_on_the_given_plans() {
    for_each_given_plan(|folder, expected, name, is_valid| {
        let prefix = if expected.is_read_by_val { "" } else { "clean-" };
        let task = ["domain", "problem"].map(|file| format!("{prefix}{file}.pddl"));
        let output = Command::new("Validate").args(["-t", "0.001"]).args(task).arg(name).current_dir(folder).output();
        let run = Run::from(output.unwrap());
        assert_eq!(run.stdout.contains("Plan valid"), is_valid, "{}/{name}: {run:?}", folder.display());
    });
}

#[test]
fn check_refuses_exactly_the_mistakes() {
    for (folder, expected) in cases() {
        let run = run_in(&folder, "check TASK");
        let is_refused = matches!(expected.outcome, Outcome::Error | Outcome::Unsupported);
        assert!(
            if is_refused { is_as_expected(&run, &expected) } else { run.code == 0 },
            "{}: {run:?}",
            folder.display()
        );
    }
}
