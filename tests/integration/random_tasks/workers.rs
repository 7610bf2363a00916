//! The workers to try on a task, taken from the catalogue so that new ones are tested too, and what each must achieve.

use std::num::NonZeroUsize;
use std::time::Duration;

use popfolio::{Catalogue, Options, Portfolio, Problem, Report, Solver, Status};
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::Truth;
use super::generate::Features;

/// Options under which plan-space search is still complete.
const VARIANTS: &[&str] = &[
    "heuristic=UCPOP",
    "heuristic=ADD/ADD_WORK/LIFO",
    "heuristic=MAXR/FIFO",
    "search=ida",
    "shuffle-conditions",
    "weight=2",
    "lifted,domain-constraints",
    "lifted,heuristic=S+OC/UC",
];

/// Options beyond the paper, none of which may lose a solution.
const PRUNINGS: &[&str] = &[
    "mutexes",
    "propagate",
    "propagate,lifted",
    "heuristic=ADDC/ADDC_WORK",
    "heuristic=MAKESPAN+ADDC",
    "mutexes,propagate,heuristic=ADDC/ADDC_WORK,milestones",
    "mutexes,propagate,goal-order,milestones,heuristic=ADDC,restarts=20",
];

#[derive(Clone, Debug)]
pub enum Worker {
    /// The default portfolio.
    Automatic,
    /// The `plan-space` portfolio, which must find a short plan.
    PlanSpace,
    /// Must find a short plan.
    Complete(String),
    /// The complete temporal search, which must find any plan of moderate length. It gets enough nodes for most proofs.
    Schedules,
    /// May give up.
    Incomplete(String),
}

/// Every forward worker, every member of the portfolios, and some of the paper's strategies, ground and lifted.
pub fn sample(problem: &Problem, features: Features, seed: u64) -> Vec<Worker> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let catalogue = Catalogue::new(Some(problem));
    let mut workers = vec![Worker::Automatic];
    // With time or numbers there is no end of states, and a greedy search may go astray in them.
    let forward = if features.time || features.numbers { Worker::Incomplete } else { Worker::Complete };
    for name in catalogue.forward.iter().map(|listing| listing.name.clone()) {
        // One looks for proofs alone, and the other gives up on what finite-domain variables cannot say.
        let may_give_up = name == "Refute" || name == "Symbolic" && features.adl;
        workers.push(match name.as_str() {
            "Complete" if features.time => Worker::Schedules,
            _ if may_give_up => Worker::Incomplete(name),
            _ => forward(name),
        });
    }
    if features.time {
        workers.extend(
            ["Dispatch[narrow]", "Overlap[narrow]", "Complete[narrow]"].map(|name| Worker::Incomplete(name.to_owned())),
        );
    }
    if features.time && features.numbers && !features.extensions {
        workers.push(Worker::Incomplete("MW-Loc-Conf[numbers]".to_owned()));
    }
    if features.numbers || features.derived {
        return workers;
    }
    // Nested terms make quantifiers and conditional effects, which give the paper's strategies too many choices.
    let plan_space = if features.object_fluents { Worker::Incomplete } else { Worker::Complete };
    for options in ["ground", "lifted", VARIANTS.choose(&mut random).unwrap(), PRUNINGS.choose(&mut random).unwrap()] {
        let strategy = &catalogue.plan_space.choose(&mut random).unwrap().name;
        workers.push(plan_space(format!("{strategy}[{options}]")));
    }
    let portfolio = catalogue.portfolios.iter().find(|listing| listing.name == "plan-space").unwrap();
    workers.extend(members(&portfolio.meaning).map(|member| Worker::Incomplete(member.to_owned())));
    workers.extend((!features.object_fluents).then_some(Worker::PlanSpace));
    workers
}

/// The members of a list, without their limits and shares.
fn members(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let is_separator = move |character| {
        depth += i32::from(matches!(character, '[' | '{')) - i32::from(matches!(character, ']' | '}'));
        character == ',' && depth == 0
    };
    list.split(is_separator).map(|member| {
        let bare = member.trim_end_matches(|it: char| it.is_ascii_digit() || matches!(it, ':' | '*'));
        if member[bare.len()..].contains(|it: char| it.is_ascii_digit()) { bare } else { member }
    })
}

impl Worker {
    /// The report, and whether it must hold a plan or a proof. `None` if there is nothing to judge.
    pub fn run(&self, problem: &Problem, truth: &Truth) -> Option<(Report, bool)> {
        if std::env::var_os("POPFOLIO_VERDICTS_ONLY").is_some() {
            self.run_briefly(problem).map(|report| (report, false))
        } else {
            self.run_patiently(problem, truth)
        }
    }

    /// `None` if the worker runs out of time.
    fn run_briefly(&self, problem: &Problem) -> Option<Report> {
        /// A guess. A portfolio has no limit on nodes, and most runs take a millisecond or two.
        const PATIENCE: Duration = Duration::from_millis(30);
        let strategies = match self {
            Self::Automatic | Self::PlanSpace => None,
            Self::Schedules => Some("Complete:5000".to_owned()),
            Self::Complete(name) | Self::Incomplete(name) => Some(format!("{name}:200")),
        };
        Some(self.solve(problem, strategies, PATIENCE)).filter(|report| report.status != Status::TimeLimit)
    }

    /// `None` if the run might never end.
    fn run_patiently(&self, problem: &Problem, truth: &Truth) -> Option<(Report, bool)> {
        const SHORT_PLAN: usize = 4;
        /// Only turns a hang into a failure.
        const PATIENCE: Duration = Duration::from_secs(120);
        let has_short_plan = matches!(truth, Truth::Solvable(plan) if plan.len() <= SHORT_PLAN);
        let (strategies, must_decide) = match self {
            Self::Automatic if matches!(truth, Truth::Solvable(_) | Truth::Unsolvable) => (None, true),
            Self::PlanSpace if has_short_plan => (None, true),
            Self::Automatic | Self::PlanSpace => return None,
            Self::Schedules if matches!(truth, Truth::Solvable(plan) if plan.len() <= 2 * SHORT_PLAN) => {
                (Some("Complete:1000000".to_owned()), true)
            }
            Self::Schedules => (Some("Complete:3000".to_owned()), false),
            Self::Complete(name) if has_short_plan => (Some(format!("{name}:100000")), true),
            Self::Complete(name) | Self::Incomplete(name) => (Some(format!("{name}:200")), false),
        };
        Some((self.solve(problem, strategies, PATIENCE), must_decide))
    }

    fn solve(&self, problem: &Problem, strategies: Option<String>, time_limit: Duration) -> Report {
        let mut options = Options::default();
        options.strategies = strategies;
        options.portfolio = if matches!(self, Self::PlanSpace) { Portfolio::PlanSpace } else { Portfolio::Auto };
        options.threads = NonZeroUsize::new(1);
        options.time_limit = Some(time_limit);
        Solver::new(&options).unwrap().solve(problem)
    }
}
