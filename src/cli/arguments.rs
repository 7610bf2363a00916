//! The commands and their options.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};
use popfolio::{ActionCost, Algorithm, DomainConstraints, Format, Options, Portfolio, Schedule};

use super::messages::Verbosity;
use super::values::{self, ACTION_COSTS, one_of};
use super::{ground, vhpop};

const EXAMPLES: &str = "\
Examples:
  popfolio domain.pddl problem.pddl
  popfolio --time-limit 30 --format json domain.pddl problem.pddl
  popfolio --anytime --time-limit 10 domain.pddl problem.pddl plan.txt
  popfolio --optimal domain.pddl problem.pddl
  popfolio --plans 3 domain.pddl problem.pddl plan.txt
  popfolio --format html domain.pddl problem.pddl plan.html
  popfolio --strategies MW-Loc:10000,LCFR-Loc-Conf domain.pddl problem.pddl
  popfolio validate domain.pddl problem.pddl plan.txt

Exit codes:
  0 a plan, 1 an invalid plan, 2 wrong usage, 11 proved unsolvable,
  12 node limits or incomplete search, 22 memory limit, 23 time limit,
  31 bad file, 32 internal error, 34 unsupported, 130 or 143 a signal";

const FORMATS: &[(&str, Format)] = &[
    ("ipc", Format::Ipc),
    ("parallel", Format::Parallel),
    ("links", Format::Links),
    ("json", Format::Json),
    ("dot", Format::Dot),
    ("svg", Format::Svg),
    ("html", Format::Html),
    ("popf", Format::Popf),
];
const PORTFOLIOS: &[(&str, Portfolio)] =
    &[("auto", Portfolio::Auto), ("plan-space", Portfolio::PlanSpace), ("ipc3", Portfolio::Ipc3)];
const SCHEDULES: &[(&str, Schedule)] = &[("round-robin", Schedule::RoundRobin), ("race", Schedule::Race)];
const ALGORITHMS: &[(&str, Algorithm)] =
    &[("astar", Algorithm::AStar), ("ida", Algorithm::IterativeDeepening), ("hill-climbing", Algorithm::HillClimbing)];

/// Plans for PDDL tasks with several searches at once, and returns a partial order with causal links
#[derive(Debug, Parser)]
#[command(version, after_help = EXAMPLES, arg_required_else_help = true, args_override_self = true)]
#[command(max_term_width = 120)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub(super) command: Option<Command>,
    #[command(flatten)]
    pub(super) plan: Plan,
}

#[derive(Debug, Subcommand)]
#[command(defer = true)]
pub(super) enum Command {
    /// Run one portfolio under both schedules, and set them side by side
    Compare(Compare),
    /// Judge any planner's plan
    Validate(Validate),
    /// Turn any planner's valid plan into a partial order with causal links
    Explain(Explain),
    /// Parse and type-check, and report every error and warning
    Check(Check),
    /// Show the size of the ground task, its invariants, and what is pruned
    Ground(ground::Arguments),
    /// List the named strategies, ranking keys and portfolios
    Strategies {
        /// A domain and a problem to list the portfolios for
        #[arg(value_name = "FILE", num_args = 0..=2)]
        files: Vec<PathBuf>,
    },
    /// Take VHPOP 3.0's flags and print its output
    Vhpop(vhpop::Arguments),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page, in roff
    Man,
}

#[derive(Debug, Args)]
pub(super) struct TaskFiles {
    /// The domain, or one file with both definitions; `-` is stdin
    #[arg(required = true)]
    domain: Option<PathBuf>,
    /// The problem
    problem: Option<PathBuf>,
}

impl TaskFiles {
    pub(super) fn paths(&self) -> Vec<PathBuf> {
        self.domain.iter().chain(&self.problem).cloned().collect()
    }
}

#[derive(Debug, Args)]
pub(super) struct Plan {
    #[command(flatten)]
    pub(super) files: TaskFiles,
    /// Also write the plan here
    #[arg(value_name = "PLANFILE")]
    pub(super) plan_file: Option<PathBuf>,
    // Left to clap, a fourth file would be reported as a misplaced command.
    #[arg(hide = true)]
    surplus: Vec<PathBuf>,
    /// How to write the result
    #[arg(long, default_value = "ipc", value_parser = one_of(FORMATS))]
    pub(super) format: Format,
    /// Whose plan is taken: the first in the paper's doubling rounds, which is reproducible, or the first to arrive
    #[arg(long, default_value = "round-robin", value_parser = one_of(SCHEDULES))]
    schedule: Schedule,
    /// Describe each expansion of a plan-space strategy on stderr
    #[arg(long)]
    pub(super) trace: bool,
    #[command(flatten)]
    pub(super) verbosity: Verbosity,
    #[command(flatten)]
    pub(super) quality: Quality,
    #[command(flatten)]
    pub(super) search: Search,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Better plans")]
pub(super) struct Quality {
    /// Give a plan only once it is proved best: by the metric, or else by its number of steps
    #[arg(long)]
    optimal: bool,
    /// Keep improving the plan until a limit or a signal, or until nothing better can be found
    #[arg(long, group = "several")]
    pub(super) anytime: bool,
    /// With --anytime, stop at a plan of this value or better
    #[arg(long, value_name = "C", allow_negative_numbers = true)]
    good_enough: Option<f64>,
    /// With --anytime, stop when this long has passed without a better plan
    #[arg(long, value_name = "T", value_parser = values::duration)]
    patience: Option<Duration>,
    /// Accept only a plan whose value is better than this: its metric, or else its makespan or its number of steps
    #[arg(long, value_name = "C", allow_negative_numbers = true)]
    bound: Option<f64>,
    /// Give up to N plans that differ in their steps, best first
    #[arg(long, value_name = "N", group = "several")]
    plans: Option<NonZeroUsize>,
    /// Print each plan of --anytime or --plans between marker lines, in any format
    #[arg(long, requires = "several")]
    pub(super) stream: bool,
}

impl Plan {
    pub(super) fn options(&self) -> Options {
        let mut options = self.search.options();
        options.schedule = self.schedule;
        options.trace = self.trace;
        options.optimal = self.quality.optimal;
        options.anytime = self.quality.anytime;
        options.good_enough = self.quality.good_enough;
        options.patience = self.quality.patience;
        options.bound = self.quality.bound;
        options.plans = self.quality.plans;
        options
    }

    /// What is wrong with the arguments that were taken for files.
    pub(super) fn misuse(&self) -> Option<String> {
        let absent = self.files.domain.as_deref().filter(|path| !path.exists()).and_then(Path::to_str);
        let surplus =
            |path: &PathBuf| format!("`{}` is one file too many after DOMAIN PROBLEM PLANFILE", path.display());
        absent.and_then(meant_as_command).or_else(|| self.surplus.first().map(surplus))
    }
}

/// Advice on a word that names no file, if it looks like a command.
fn meant_as_command(word: &str) -> Option<String> {
    if matches!(word, "plan" | "solve") {
        return Some(format!("planning needs no command: leave out `{word}`"));
    }
    let program = Arguments::command();
    let mut names = program.get_subcommands().map(clap::Command::get_name);
    let name = names.find(|name| strsim::osa_distance(word, name) <= name.len() / 5)?;
    Some(if name == word {
        format!("the command `{name}` must come before every option")
    } else {
        format!("`{word}` is neither a file nor a command; did you mean `{name}`?")
    })
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Workers and limits")]
pub(super) struct Search {
    /// The workers in order, each as NAME[:LIMIT][*SHARE] or in the paper's notation; see `popfolio strategies`
    #[arg(long, value_name = "LIST", conflicts_with = "portfolio")]
    strategies: Option<String>,
    /// A ready-made list of workers
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = one_of(PORTFOLIOS))]
    portfolio: Portfolio,
    /// The most workers that run at one time [default: the usable cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Wall time for the whole run, such as 30, 1.5s, 200ms or 5m
    #[arg(long, value_name = "T", value_parser = values::duration)]
    time_limit: Option<Duration>,
    /// Memory for the whole process, such as 512M or 4G [default: 85% of what the machine or cgroup allows]
    #[arg(long, value_name = "M", value_parser = values::bytes)]
    memory_limit: Option<u64>,
    /// The least gap between ordered time points [default: 0.01, or less if the plan has no room for that]
    #[arg(long, value_name = "E")]
    epsilon: Option<f64>,
    /// Let no ground action run twice at one time
    #[arg(long)]
    no_self_overlap: bool,
    /// The seed of every random choice
    #[arg(long, value_name = "N", default_value = "0")]
    seed: u64,
    /// The ranking of partial plans, most significant key first [default: ADDR/ADDR_WORK/BUC/LIFO]
    #[arg(long, value_name = "RANKING", help_heading = PLAN_SPACE)]
    heuristic: Option<String>,
    /// The weight of the heuristic
    #[arg(long, value_name = "W", default_value = "1", help_heading = PLAN_SPACE)]
    weight: f64,
    /// The search algorithm
    #[arg(long, default_value = "astar", value_parser = one_of(ALGORITHMS), help_heading = PLAN_SPACE)]
    search: Algorithm,
    /// What an action costs in the heuristic
    #[arg(long, value_name = "COST", default_value = "unit", value_parser = one_of(ACTION_COSTS))]
    #[arg(help_heading = PLAN_SPACE)]
    action_cost: ActionCost,
    /// Plan with partially instantiated actions
    #[arg(long, help_heading = PLAN_SPACE)]
    lifted: bool,
    /// Like --lifted, with each step's parameters limited to those of reachable ground actions
    #[arg(long, help_heading = PLAN_SPACE)]
    domain_constraints: bool,
    /// Take each action's conditions in a random order
    #[arg(long, help_heading = PLAN_SPACE)]
    shuffle_conditions: bool,
}

const PLAN_SPACE: &str = "Plan-space workers";

impl Search {
    pub(super) fn options(&self) -> Options {
        let mut options = Options::default();
        options.strategies.clone_from(&self.strategies);
        options.portfolio = self.portfolio;
        options.threads = self.threads;
        options.time_limit = self.time_limit;
        options.memory_limit = self.memory_limit;
        options.epsilon = self.epsilon.unwrap_or(options.epsilon);
        options.keep_epsilon = self.epsilon.is_some();
        options.no_self_overlap = self.no_self_overlap;
        options.seed = self.seed;
        options.heuristic.clone_from(&self.heuristic);
        options.weight = self.weight;
        options.search = self.search;
        options.action_cost = self.action_cost;
        options.lifted = self.lifted || self.domain_constraints;
        options.shuffle_conditions = self.shuffle_conditions;
        if self.domain_constraints {
            options.domain_constraints = DomainConstraints::On;
        }
        options
    }
}

#[derive(Debug, Args)]
pub(super) struct Compare {
    #[command(flatten)]
    pub(super) files: TaskFiles,
    /// How often to repeat the race
    #[arg(long, value_name = "N", default_value = "5")]
    pub(super) runs: NonZeroUsize,
    /// How to write the comparison
    #[arg(long, default_value = "text")]
    pub(super) format: ComparisonFormat,
    #[command(flatten)]
    pub(super) verbosity: Verbosity,
    #[command(flatten)]
    pub(super) search: Search,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum ComparisonFormat {
    Text,
    Json,
    Html,
}

// A doc comment here would replace the description of each command that uses it.
#[derive(Debug, Args)]
#[command(allow_missing_positional = true)]
pub(super) struct PlanFiles {
    /// The domain, or one file with both definitions; `-` is stdin
    domain: PathBuf,
    /// The problem
    pub(super) problem: Option<PathBuf>,
    /// The plan
    pub(super) plan: PathBuf,
    /// As VAL's -t: a duration may be off by this much, and steps within a tenth of it coincide
    #[arg(short, long, value_name = "T", default_value = "0.001", value_parser = values::positive_number)]
    pub(super) tolerance: f64,
}

impl PlanFiles {
    pub(super) fn task(&self) -> Vec<PathBuf> {
        [&self.domain].into_iter().chain(&self.problem).cloned().collect()
    }
}

#[derive(Debug, Args)]
pub(super) struct Validate {
    #[command(flatten)]
    pub(super) files: PlanFiles,
    /// How to write the verdict
    #[arg(long, default_value = "text")]
    pub(super) format: VerdictFormat,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum VerdictFormat {
    Text,
    Json,
}

#[derive(Debug, Args)]
pub(super) struct Explain {
    #[command(flatten)]
    pub(super) files: PlanFiles,
    /// How to write the partial order
    #[arg(long, default_value = "links", value_parser = one_of(FORMATS))]
    pub(super) format: Format,
}

#[derive(Debug, Args)]
pub(super) struct Check {
    #[command(flatten)]
    pub(super) files: TaskFiles,
    /// How to write the diagnostics
    #[arg(long, default_value = "text")]
    pub(super) format: DiagnosticFormat,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum DiagnosticFormat {
    /// With the source lines, on stderr
    Text,
    /// One line each, on stdout, for editors
    Line,
    /// On stdout
    Json,
}
