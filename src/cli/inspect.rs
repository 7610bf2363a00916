//! The commands that do not search.

use std::fmt::Write;
use std::path::PathBuf;

use clap::CommandFactory;
use clap_mangen::Man;
use popfolio::{Catalogue, Diagnostic, ExplainError, Problem, Source, Status, Verdict};
use serde_json::json;

use super::arguments::{Arguments, Check, DiagnosticFormat, Explain, PlanFiles, Validate, Verbosity, VerdictFormat};
use super::exit::Exit;
use super::input::{read_problem, read_source, read_sources};
use super::messages::{counted, fail, is_terminal, say, show_diagnostics};
use super::output::print;

fn exit_for(diagnostics: &[Diagnostic]) -> Exit {
    Status::of_diagnostics(diagnostics).map_or(Exit::Success, Exit::from)
}

/// Shows why the input is refused, and returns the exit code.
fn refuse(diagnostics: &[Diagnostic]) -> Exit {
    show_diagnostics(diagnostics, Verbosity::default());
    exit_for(diagnostics)
}

fn diagnostics_json(diagnostics: &[Diagnostic]) -> String {
    format!("{:#}\n", json!({ "format": 1, "status": Status::of_diagnostics(diagnostics), "diagnostics": diagnostics }))
}

fn read_task_and_plan(files: &PlanFiles) -> Result<(Problem, Source), Vec<Diagnostic>> {
    let problem = read_problem(&[files.domain.clone(), files.problem.clone()])?;
    show_diagnostics(problem.warnings(), Verbosity::default());
    Ok((problem, read_source(&files.plan)?))
}

pub(super) fn validate(arguments: &Validate) -> Result<Exit, Exit> {
    let is_json = arguments.format == VerdictFormat::Json;
    let verdict = read_task_and_plan(&arguments.files).and_then(|(problem, plan)| {
        problem.validate(&plan, arguments.files.tolerance).map_err(|error| error.diagnostics().to_vec())
    });
    match verdict {
        Ok(verdict) => {
            let mut object = json!(verdict);
            object["format"] = json!(1);
            print(&if is_json { format!("{object:#}\n") } else { verdict_text(&verdict) })?;
            Ok(if verdict.is_valid() { Exit::Success } else { Exit::InvalidPlan })
        }
        Err(diagnostics) => {
            if is_json {
                print(&diagnostics_json(&diagnostics))?;
            }
            Err(refuse(&diagnostics))
        }
    }
}

fn verdict_text(verdict: &Verdict) -> String {
    if let Some(failure) = verdict.failure() {
        return format!("Plan invalid: {failure}\n");
    }
    let metric = verdict.metric().map(|metric| format!(", metric {metric}")).unwrap_or_default();
    let steps = counted(verdict.steps() as u64, "step");
    format!("Plan valid: {steps}, cost {}, makespan {}{metric}\n", verdict.cost(), verdict.makespan())
}

pub(super) fn explain(arguments: &Explain) -> Result<Exit, Exit> {
    let (problem, plan) = read_task_and_plan(&arguments.files).map_err(|diagnostics| refuse(&diagnostics))?;
    let report = problem.explain(&plan, arguments.files.tolerance).map_err(|error| match error {
        ExplainError::Input(error) => refuse(error.diagnostics()),
        error => fail(Exit::InvalidPlan, error),
    })?;
    print(&report.render(arguments.format))?;
    Ok(report.reason.map_or(Exit::Success, |reason| fail(report.status.into(), reason)))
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
    Ok(exit_for(&diagnostics))
}

pub(super) fn strategies(files: &[PathBuf]) -> Result<Exit, Exit> {
    let problem = (!files.is_empty()).then(|| read_problem(files)).transpose().map_err(|errors| refuse(&errors))?;
    let catalogue = Catalogue::new(problem.as_ref());
    let sections = [
        ("Plan-space strategies (--strategies)", &catalogue.plan_space),
        ("Forward strategies (--strategies)", &catalogue.forward),
        ("Ranking keys (--heuristic KEY/KEY/...)", &catalogue.ranking_keys),
        ("Portfolios (--portfolio), as lists for --strategies", &catalogue.portfolios),
    ];
    let written = sections.map(|(title, listings)| {
        let width = listings.iter().map(|listing| listing.name.len()).max().unwrap_or(0);
        listings.iter().fold(format!("{title}:\n"), |mut text, listing| {
            let _ = writeln!(text, "  {:width$}  {}", listing.name, listing.meaning);
            text
        })
    });
    print(&written.join("\n")).map(|()| Exit::Success)
}

pub(super) fn completions(shell: clap_complete::Shell) -> Result<Exit, Exit> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "popfolio", &mut script);
    print(&String::from_utf8_lossy(&script)).map(|()| Exit::Success)
}

pub(super) fn manual() -> Result<Exit, Exit> {
    print(&manual_page().map_err(|error| fail(Exit::InternalError, error))?).map(|()| Exit::Success)
}

/// One page for everything, with a section for each command.
fn manual_page() -> std::io::Result<String> {
    let mut command = Arguments::command().disable_help_subcommand(true);
    command.build();
    let mut roff = Vec::new();
    Man::new(command.clone().mut_subcommands(|subcommand| subcommand.hide(true))).render(&mut roff)?;
    let mut page = String::from_utf8_lossy(&roff).into_owned();
    for subcommand in command.get_subcommands() {
        let (man, mut roff) = (Man::new(subcommand.clone()), Vec::new());
        man.render_description_section(&mut roff)?;
        man.render_synopsis_section(&mut roff)?;
        man.render_options_section(&mut roff)?;
        let sections = String::from_utf8_lossy(&roff).replace(".SH ", ".SS ");
        let _ = write!(page, ".SH \"POPFOLIO {}\"\n{sections}", subcommand.get_name().to_uppercase());
    }
    Ok(page)
}
