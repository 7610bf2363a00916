//! `popfolio vhpop`: the flags, defaults and output of VHPOP 3.0, so that its users' scripts keep working.

use std::ffi::OsString;
use std::fmt::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::{ArgAction, Args};
use popfolio::{ActionCost, Algorithm, DomainConstraints, Event, Options, Problem, Report, Solver, Status};

use super::exit::Exit;
use super::input::read_sources;
use super::messages::{Verbosity, fail, refuse, say, show_diagnostics};
use super::output::print;
use super::values::{self, ACTION_COSTS, one_of};
use super::watch::Watch;

const ALGORITHMS: &[(&str, Algorithm)] =
    &[("A", Algorithm::AStar), ("IDA", Algorithm::IterativeDeepening), ("HC", Algorithm::HillClimbing)];

#[derive(Debug, Args)]
#[command(version, disable_help_flag = true, infer_long_args = true, args_override_self = true)]
pub(super) struct Arguments {
    /// Files with any number of domains and problems; with none, stdin is read
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// What an action costs in the heuristic
    #[arg(short, long, value_name = "a", default_value = "UNIT", ignore_case = true)]
    #[arg(value_parser = one_of(ACTION_COSTS))]
    action_cost: ActionCost,
    /// Limit parameters to those of reachable ground actions; with k = 0, also drop static preconditions
    #[arg(short, long, value_name = "k", num_args = 0..=1, require_equals = true, default_missing_value = "1")]
    domain_constraints: Option<u32>,
    /// A flaw selection strategy; repeat it for round-robin
    #[arg(short, long, value_name = "f", default_value = "UCPOP")]
    flaw_order: Vec<String>,
    /// Plan with ground actions
    #[arg(short, long)]
    ground_actions: bool,
    /// The ranking of plans
    #[arg(short, long, value_name = "h", default_value = "UCPOP")]
    heuristic: String,
    /// The node limit of the strategy in the same position, or `unlimited`; the last one repeats
    #[arg(short, long, value_name = "l", default_value = "unlimited")]
    limit: Vec<String>,
    /// Add open conditions in random order
    #[arg(short, long)]
    random_open_conditions: bool,
    /// The seed of random choices
    #[arg(short = 'S', long, value_name = "s", default_value = "0", allow_negative_numbers = true)]
    seed: i64,
    /// The search algorithm
    #[arg(short, long, value_name = "s", default_value = "A", ignore_case = true, value_parser = one_of(ALGORITHMS))]
    search_algorithm: Algorithm,
    /// The time limit for each problem, in minutes
    #[arg(short = 'T', long, value_name = "t", value_parser = minutes)]
    time_limit: Option<Duration>,
    /// The least gap between ordered time points
    #[arg(short, long, value_name = "t", default_value = "0.01")]
    tolerance: f64,
    /// From level 1 write statistics to stderr, and from level 2 each expansion
    #[arg(short, long, value_name = "n", num_args = 0..=1, require_equals = true)]
    #[arg(default_value = "0", default_missing_value = "1")]
    verbose: u32,
    /// 0 hides warnings, 1 shows them, 2 makes them errors
    #[arg(short = 'W', long, value_name = "n", num_args = 0..=1, require_equals = true)]
    #[arg(default_value = "1", default_missing_value = "1")]
    warnings: u32,
    /// The weight of the heuristic
    #[arg(short, long, value_name = "w", default_value = "1")]
    weight: f64,
    /// Print help
    #[arg(short = 'H', long, action = ArgAction::Help)]
    help: Option<bool>,
}

fn minutes(text: &str) -> Result<Duration, &'static str> {
    values::duration(&format!("{text}m")).map_err(|_| "expected a number of minutes")
}

/// Rewrites getopt's `-v2` and `-gd0` as the `-v=2` and `-gd=0` that clap takes for an optional value.
pub(super) fn mark_attached_levels(words: &mut [OsString]) {
    for word in words {
        if let Some(marked) = word.to_str().and_then(with_marked_level) {
            *word = marked.into();
        }
    }
}

fn with_marked_level(argument: &str) -> Option<String> {
    let flags = argument.strip_prefix('-')?.trim_start_matches(['g', 'r']);
    let level = flags.strip_prefix(['d', 'v', 'W']).filter(|level| level.parse::<u32>().is_ok())?;
    Some(format!("{}={level}", &argument[..argument.len() - level.len()]))
}

impl Arguments {
    fn options(&self) -> Options {
        let limits = self.limit.iter().chain(self.limit.last().into_iter().cycle());
        let members: Vec<_> =
            self.flaw_order.iter().zip(limits).map(|(name, limit)| format!("{name}:{limit}")).collect();
        let mut options = Options::default();
        options.strategies = Some(members.join(","));
        options.heuristic = Some(self.heuristic.clone());
        options.weight = self.weight;
        options.search = self.search_algorithm;
        options.action_cost = self.action_cost;
        options.lifted = !self.ground_actions;
        options.domain_constraints = match self.domain_constraints {
            None => DomainConstraints::Off,
            Some(0) => DomainConstraints::WithoutStaticConditions,
            Some(_) => DomainConstraints::On,
        };
        options.epsilon = self.tolerance;
        options.seed = self.seed.cast_unsigned();
        options.shuffle_conditions = self.random_open_conditions;
        options.time_limit = self.time_limit;
        options.trace = self.verbose >= 2;
        options
    }

    fn read(&self) -> Result<Vec<Problem>, Exit> {
        let stdin = [PathBuf::from("-")];
        let sources = read_sources(if self.files.is_empty() { &stdin } else { &self.files });
        let problems = sources.and_then(|read| Problem::read_all(&read).map_err(|error| error.diagnostics().to_vec()));
        let verbosity = Verbosity { quiet: self.warnings == 0, verbose: false };
        let problems = problems.map_err(|diagnostics| refuse(&diagnostics, verbosity))?;
        let warnings = problems.first().map_or(&[][..], Problem::warnings);
        show_diagnostics(warnings, verbosity);
        if self.warnings >= 2 && !warnings.is_empty() {
            return Err(fail(Exit::BadFile, "warnings are errors under -W2"));
        }
        Ok(problems)
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<Exit, Exit> {
    let options = arguments.options();
    Solver::new(&options).map_err(|error| fail(Exit::Usage, error))?;
    let problems = arguments.read()?;
    let watch = Watch::new(&options, Instant::now());
    for (index, problem) in problems.iter().enumerate() {
        print(&format!(";{}\n", problem.name()))?;
        let observer = |event: Event<'_>| match event {
            Event::Trace { text, .. } => say(text.trim_end()),
            Event::Finished(report) => match write_result(report, arguments.verbose > 0) {
                Err(exit) => exit.end_process(),
                Ok(()) if index + 1 == problems.len() => Exit::Success.end_process(),
                Ok(()) => {}
            },
            _ => {}
        };
        watch.solver(&options)?.observe(observer).solve(problem);
    }
    Ok(Exit::Success)
}

/// An error ends the program. As in VHPOP, a search that ends without a plan is none.
fn write_result(report: &Report, is_verbose: bool) -> Result<(), Exit> {
    let mut text = match report.status {
        Status::Solved => if is_verbose { "\n" } else { "" }.to_owned(),
        Status::Unsolvable => "no plan\n;Problem has no solution.\n".to_owned(),
        Status::NodeLimit | Status::TimeLimit => "no plan\n;Search limit reached.\n".to_owned(),
        status => return Err(fail(status.into(), report.reason.as_deref().unwrap_or_default())),
    };
    if is_verbose {
        say(format_args!("Plans generated: {}\nPlans visited: {}", report.search.generated, report.search.explored));
    }
    if let Some(plan) = &report.plan {
        if is_verbose {
            say(format_args!("Number of steps: {}", plan.steps.len()));
        }
        say(format_args!("Makespan: {}", plan.makespan));
        for step in &plan.steps {
            let duration = if step.is_durative() { format!("[{}]", step.duration) } else { String::new() };
            let _ = writeln!(text, "{}:{step}{duration}", step.start);
        }
    }
    print(&format!("{text}Time: {:.0}\n", report.run.seconds * 1000.0))
}
