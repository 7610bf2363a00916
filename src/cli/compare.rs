//! `popfolio compare`: one portfolio under both schedules.

use std::num::NonZeroUsize;
use std::sync::OnceLock;
use std::time::Instant;

use popfolio::{Comparison, Event, Format, Options, Problem, Report, Schedule, Status};

use super::arguments::{Compare, ComparisonFormat};
use super::exit::Exit;
use super::input;
use super::messages::{Verbosity, say, show_diagnostics, show_ending, summary};
use super::output::print;
use super::process;
use super::progress::LiveProgress;
use super::watch::Watch;

pub(super) fn run(arguments: &Compare, started: Instant) -> Result<Exit, Exit> {
    let (options, verbosity) = (arguments.search.options(), arguments.verbosity);
    let watch = Watch::new(&options, started);
    // Wrong usage is reported before any file is read.
    drop(watch.solver(&options)?);
    let refuse = |report: &Report| {
        show_diagnostics(&report.diagnostics, verbosity);
        if report.diagnostics.is_empty() || report.problem.is_some() {
            show_ending(report, verbosity);
        }
        let text = match arguments.format {
            ComparisonFormat::Text => String::new(),
            ComparisonFormat::Json => report.render(Format::Json),
            ComparisonFormat::Html => report.render(Format::Html),
        };
        print(&text).err().unwrap_or(report.status.into())
    };
    let problem = input::read_problem_within(arguments.files.paths(), &watch).map_err(|report| refuse(&report))?;
    let run = |schedule, threads| {
        let mut options = options.clone();
        (options.schedule, options.threads) = (schedule, threads);
        let report = measured_run(&problem, &options, &watch, verbosity)?;
        if matches!(report.status, Status::Interrupted | Status::Unsupported) {
            Err(refuse(&report))
        } else {
            Ok(report)
        }
    };
    // The races go first, since their median forgives the first run's cold caches.
    let race = (0..arguments.runs.get()).map(|_| run(Schedule::Race, options.threads)).collect::<Result<_, _>>()?;
    let round_robin = run(Schedule::RoundRobin, options.threads)?;
    let comparison = Comparison::new(run(Schedule::RoundRobin, Some(NonZeroUsize::MIN))?, round_robin, race);
    show_diagnostics(problem.warnings(), verbosity);
    print(&match arguments.format {
        ComparisonFormat::Text => comparison.to_string(),
        ComparisonFormat::Json => comparison.to_json(),
        ComparisonFormat::Html => comparison.to_html(),
    })?;
    if comparison.round_robin.plan.is_none() {
        show_ending(&comparison.round_robin, Verbosity { verbose: false, ..verbosity });
    }
    Ok(comparison.round_robin.status.into())
}

/// One run with a time limit of its own, and the processor time that it took until its report.
fn measured_run(problem: &Problem, options: &Options, watch: &Watch, verbosity: Verbosity) -> Result<Report, Exit> {
    let (progress, measured) = (LiveProgress::default(), OnceLock::new());
    let observer = |event: Event<'_>| match event {
        Event::Progress(state) if !verbosity.quiet => progress.show(state),
        Event::Finished(report) => drop(measured.set(process::measured(report))),
        _ => {}
    };
    let cpu_seconds_before = process::cpu_seconds();
    let unmeasured = watch.solver(options)?.observe(observer).solve(problem);
    progress.clear();
    let mut report = measured.into_inner().unwrap_or(unmeasured);
    report.run.cpu_seconds = report.run.cpu_seconds.map(|seconds| seconds - cpu_seconds_before);
    if verbosity.verbose {
        say(summary(&report));
    }
    Ok(report)
}
