//! Has VAL judge the plans of the random tests, if `POPFOLIO_VAL` names its `Validate`.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ffi::OsStr;
use std::process::Command;

use popfolio::{Format, Report};

use super::Failure;
use super::generate::Features;
use super::syntax::{Change, Task};

/// What VAL says of a plan.
#[derive(Clone)]
enum Judgement {
    Accepted,
    /// With its output, like the next two.
    Rejected(String),
    Crashed(String),
    Unreadable(String),
}

/// A plan as VAL gets it, and whether its report warns of VAL.
#[derive(PartialEq, Eq, Hash)]
struct Submission {
    domain: String,
    problem: String,
    plan: String,
    has_warning: bool,
}

thread_local! {
    /// Each test has a thread of its own.
    static JUDGEMENTS: RefCell<HashMap<Submission, Judgement>> = RefCell::default();
}

/// Whether the warning is an objection that VAL would have.
pub fn is_objection(warning: &str) -> bool {
    warning.contains("VAL would")
}

/// VAL reads no object fluent, no numeric function, and no increase or decrease at a fixed time.
fn is_beyond_val(task: &Task) -> bool {
    let text = task.domain() + &task.problem();
    !task.initial_objects.is_empty()
        || ["(abs ", "(sqrt ", "(min ", "(max ", "(^ "].iter().any(|operator| text.contains(operator))
        || task.timed_changes.iter().any(|(_, change)| matches!(change, Change::Update("increase" | "decrease", ..)))
}

/// VAL must read the task, and accept the report's plan unless a warning says that it will not.
pub fn check(task: &Task, report: &Report) -> Result<(), Failure> {
    let Some((program, plan)) = std::env::var_os("POPFOLIO_VAL").zip(report.plan.as_ref()) else { return Ok(()) };
    if is_beyond_val(task) {
        return Ok(());
    }
    let has_warning = report.warnings.iter().any(|warning| is_objection(warning));
    let formats: &[Format] = if plan.temporal { &[Format::Ipc] } else { &[Format::Ipc, Format::Parallel] };
    for &format in formats {
        let plan = report.render(format);
        let submission = Submission { domain: task.domain(), problem: task.problem(), plan: plan.clone(), has_warning };
        let judgement = JUDGEMENTS.with_borrow_mut(|known| {
            known.entry(submission).or_insert_with_key(|submission| judge(&program, submission)).clone()
        });
        match judgement {
            Judgement::Unreadable(output) => return Err(("VAL cannot read the task", plan + &output)),
            Judgement::Rejected(output) if !has_warning => return Err(("VAL rejects a plan", plan + &output)),
            Judgement::Crashed(output) if !has_warning => return Err(("VAL crashes on a plan", plan + &output)),
            Judgement::Accepted | Judgement::Rejected(_) | Judgement::Crashed(_) => {}
        }
    }
    Ok(())
}

/// For a deferred effect under a `forall` VAL reads memory that it has not set, and whether it then crashes turns on the
/// length of the files' paths. A crash is its judgement only if it comes again with longer ones.
fn judge(program: &OsStr, submission: &Submission) -> Judgement {
    match judge_in(program, submission, "val-") {
        Judgement::Crashed(_) => judge_in(program, submission, &"val-".repeat(20)),
        judgement => judgement,
    }
}

fn judge_in(program: &OsStr, submission: &Submission, folder_prefix: &str) -> Judgement {
    /// How VAL says that it has not got as far as running the plan.
    const COMPLAINTS: &[&str] = &["Problem in domain", "Bad problem", "Bad operator", "Bad plan", "Parser failed"];
    let folder = tempfile::TempDir::with_prefix(folder_prefix).unwrap();
    let files = [("domain", &submission.domain), ("problem", &submission.problem), ("plan", &submission.plan)];
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let paths = files.map(|(name, _)| folder.path().join(name));
    let run = Command::new(program).args(["-t", "0.001"]).args(paths).output().expect("POPFOLIO_VAL names a program");
    let output = String::from_utf8_lossy(&[run.stdout, run.stderr].concat()).into_owned();
    let has_crashed = run.status.code().is_none();
    if output.lines().any(|line| line == "Plan valid") {
        Judgement::Accepted
    } else if has_crashed {
        Judgement::Crashed(format!("{output}{}", run.status))
    } else if output.contains("Checking plan") && !COMPLAINTS.iter().any(|it| output.contains(it)) {
        Judgement::Rejected(format!("{output}{}", run.status))
    } else {
        Judgement::Unreadable(output)
    }
}

/// Prints the counts of the present test.
pub fn print_counts(features: Features) {
    let judgements = JUDGEMENTS.take();
    let warned = judgements.iter().filter(|(submission, _)| submission.has_warning);
    let accepted = warned.clone().filter(|(_, judgement)| matches!(judgement, Judgement::Accepted));
    if !judgements.is_empty() {
        let (judged, warned, accepted) = (judgements.len(), warned.count(), accepted.count());
        eprintln!(
            "VAL judged {judged} plans of {features:?}: {warned} had warnings, and it accepts {accepted} of those"
        );
    }
}

/// The value of a plan if VAL accepts it. `None` if VAL is not to be asked.
pub fn value_by_val(texts: [&str; 3]) -> Option<Option<f64>> {
    let program = std::env::var("POPFOLIO_VAL").ok()?;
    let (folder, names) = (tempfile::tempdir().unwrap(), ["domain.pddl", "problem.pddl", "plan"]);
    names.iter().zip(texts).for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    let output = Command::new(program).args(["-t", "0.001"]).args(names).current_dir(&folder).output().unwrap();
    let output = String::from_utf8_lossy(&output.stdout);
    let value = || output.split("Final value:").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap();
    Some(output.contains("Plan valid").then(value))
}
