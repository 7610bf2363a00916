//! The commands that judge files without a search: `validate`, `explain` and `check`.

use popfolio::{Diagnostic, ExplainError, Format, Problem, Source, Status, Verdict};
use serde::Serialize;
use serde_json::json;

use super::arguments::{Check, DiagnosticFormat, Explain, PlanFiles, Validate, VerdictFormat};
use super::exit::Exit;
use super::input::{self, holds_pddl, read_problem, read_source, read_sources};
use super::messages::{Verbosity, counted, fail, is_terminal, refuse, say, show_diagnostics};
use super::output::print;

fn json_text(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("every key is a string") + "\n"
}

fn diagnostics_json(diagnostics: &[Diagnostic]) -> String {
    json_text(&json!({ "format": 1, "status": Status::of_diagnostics(diagnostics), "diagnostics": diagnostics }))
}

/// Prints `result`, which stands for the refusal on stdout, and says why on stderr.
fn refuse_with(result: &str, diagnostics: &[Diagnostic]) -> Exit {
    let exit = refuse(diagnostics, Verbosity::default());
    print(result).err().unwrap_or(exit)
}

/// Wrong usage that would otherwise pass for a bad or an empty plan.
fn check_usage(files: &PlanFiles) -> Result<(), Exit> {
    if files.problem.is_none() && holds_pddl(&files.plan) {
        return Err(fail(Exit::Usage, format_args!("{} holds PDDL, so the PLAN is missing", files.plan.display())));
    }
    if input::is_standard_stream(&files.plan) && files.task().iter().any(|path| input::is_standard_stream(path)) {
        return Err(fail(Exit::Usage, "stdin cannot hold both the task and the plan"));
    }
    Ok(())
}

fn read_task_and_plan(files: &PlanFiles) -> Result<(Problem, Source), Vec<Diagnostic>> {
    let problem = read_problem(&files.task())?;
    show_diagnostics(problem.warnings(), Verbosity::default());
    Ok((problem, read_source(&files.plan)?))
}

pub(super) fn validate(Validate { files, format }: &Validate) -> Result<Exit, Exit> {
    check_usage(files)?;
    let is_json = *format == VerdictFormat::Json;
    let refuse = |diagnostics: &[Diagnostic]| {
        refuse_with(&if is_json { diagnostics_json(diagnostics) } else { String::new() }, diagnostics)
    };
    let (problem, plan) = read_task_and_plan(files).map_err(|diagnostics| refuse(&diagnostics))?;
    let verdict = problem.validate(&plan, files.tolerance).map_err(|error| refuse(error.diagnostics()))?;
    show_diagnostics(verdict.warnings(), Verbosity::default());
    print(&if is_json { json_text(&verdict) } else { verdict_text(&verdict) })?;
    Ok(if verdict.is_valid() { Exit::Success } else { Exit::InvalidPlan })
}

fn verdict_text(verdict: &Verdict) -> String {
    if let Some(failure) = verdict.failure() {
        return format!("Plan invalid: {failure}\n");
    }
    let metric = verdict.metric().map(|metric| format!(", metric {metric}")).unwrap_or_default();
    let steps = counted(verdict.steps() as u64, "step");
    let summary = format!("Plan valid: {steps}, cost {}, makespan {}{metric}\n", verdict.cost(), verdict.makespan());
    let violated = verdict.violated().into_iter().flatten();
    violated.fold(summary, |text, (name, count)| text + &format!("Violated: {name} = {count}\n"))
}

pub(super) fn explain(Explain { files, format }: &Explain) -> Result<Exit, Exit> {
    check_usage(files)?;
    let refuse =
        |diagnostics: &[Diagnostic]| refuse_with(&input::refusal(diagnostics.to_vec()).render(*format), diagnostics);
    let (problem, plan) = read_task_and_plan(files).map_err(|diagnostics| refuse(&diagnostics))?;
    match problem.explain(&plan, files.tolerance) {
        Ok(report) => {
            show_diagnostics(&report.diagnostics[problem.warnings().len()..], Verbosity::default());
            print(&report.render(*format))?;
            Ok(report.reason.map_or(Exit::Success, |reason| fail(report.status.into(), reason)))
        }
        Err(ExplainError::Input(error)) => Err(refuse(error.diagnostics())),
        Err(error) => {
            if let Ok(verdict) = problem.validate(&plan, files.tolerance) {
                show_diagnostics(verdict.warnings(), Verbosity::default());
                if *format == Format::Json {
                    print(&json_text(&verdict))?;
                }
            }
            Err(fail(Exit::InvalidPlan, error))
        }
    }
}

pub(super) fn check(arguments: &Check) -> Result<Exit, Exit> {
    let diagnostics =
        read_sources(&arguments.files.paths()).map_or_else(|errors| errors, |read| popfolio::check(&read));
    match arguments.format {
        DiagnosticFormat::Text if diagnostics.is_empty() && is_terminal() => say("No errors and no warnings."),
        DiagnosticFormat::Text => show_diagnostics(&diagnostics, Verbosity::default()),
        DiagnosticFormat::Line => print(&diagnostics.iter().map(|it| it.to_string() + "\n").collect::<String>())?,
        DiagnosticFormat::Json => print(&diagnostics_json(&diagnostics))?,
    }
    Ok(Status::of_diagnostics(&diagnostics).map_or(Exit::Success, Exit::from))
}
