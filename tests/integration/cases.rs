//! Every folder of `tests/cases`, through the real binary.

use std::fs;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::support::{Run, repository, run_in};

#[derive(Deserialize)]
struct Expectation {
    kind: String,
    outcome: String,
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
    let codes: &[i32] = match expected.outcome.as_str() {
        "plan" => &[0],
        "unsolvable" => &[11],
        "no-plan" => &[11, 12, 23],
        "error" => &[31],
        "unsupported" => &[34],
        other => panic!("unknown outcome {other}"),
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
fn plan_for_cases(options: &str, is_included: impl Fn(&str) -> bool) {
    let scratch = tempfile::tempdir().unwrap();
    let plan = scratch.path().join("plan");
    let mut failures = Vec::new();
    for (folder, expected) in cases().into_iter().filter(|(_, expected)| is_included(&expected.kind)) {
        let limit = if expected.outcome == "no-plan" { "300ms" } else { "60" };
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

fn suits_plan_space(kind: &str) -> bool {
    matches!(kind, "classical" | "adl" | "temporal")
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

#[test]
fn given_plans_get_the_verdicts_of_val() {
    let mut verdicts = [0, 0];
    for (folder, _) in cases() {
        for name in fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()) {
            if name == "plan.txt" || name.starts_with("invalid-") {
                let code = i32::from(name != "plan.txt");
                let run = run_in(&folder, &format!("validate TASK {name}"));
                assert_eq!(run.code, code, "{}/{name}: {run:?}", folder.display());
                verdicts[code as usize] += 1;
            }
        }
    }
    assert!(verdicts.iter().all(|&count| count > 0));
}

#[test]
fn check_refuses_exactly_the_mistakes() {
    for (folder, expected) in cases() {
        let run = run_in(&folder, "check TASK");
        let is_refused = matches!(expected.outcome.as_str(), "error" | "unsupported");
        assert!(
            if is_refused { is_as_expected(&run, &expected) } else { run.code == 0 },
            "{}: {run:?}",
            folder.display()
        );
    }
}
