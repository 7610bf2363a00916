//! The choices that a caller makes about a run, and their checked form.

use std::num::NonZeroUsize;
use std::time::Duration;

use super::coordinator::Schedule;
use super::members::Member;
use super::named::Portfolio;
use crate::base::time::Time;
use crate::forward;
use crate::pocl::{self, ActionCost, Algorithm, DomainConstraints};

/// How to plan. Start from [`Options::default`] and set fields. Each is the command-line option of the same name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The workers in schedule order, such as `MW-Loc:10000,{n,s,u}LR/{l}LR`. If set, it replaces `portfolio`.
    pub strategies: Option<String>,
    /// A ready-made list of workers.
    pub portfolio: Portfolio,
    /// How the workers share the processor.
    pub schedule: Schedule,
    /// The most workers that run at one time. `None` means the usable cores.
    pub threads: Option<NonZeroUsize>,
    /// The ranking of partial plans, most significant key first. `None` means `ADDR/ADDR_WORK/BUC/LIFO`.
    pub heuristic: Option<String>,
    /// The weight of the heuristic in that ranking.
    pub weight: f64,
    /// The algorithm of plan-space workers.
    pub search: Algorithm,
    /// What an action costs in the heuristic of plan-space workers.
    pub action_cost: ActionCost,
    /// Whether to plan with partially instantiated actions.
    pub lifted: bool,
    /// Whether a lifted step's parameters are limited to those of reachable ground actions. Unlike the flag, it does not
    /// set `lifted`.
    pub domain_constraints: DomainConstraints,
    /// The least gap between ordered time points, from 0.000001 to 1000000.
    pub epsilon: f64,
    /// Whether `epsilon` must be kept even though it has its default value, which `auto` otherwise narrows for a plan that
    /// has no room for it. Any other value is always kept. The command line sets this when `--epsilon` is given.
    pub keep_epsilon: bool,
    /// Whether, in a temporal task, no two steps of one ground action may overlap or touch.
    /// [`Status::Unsolvable`](crate::Status::Unsolvable) then says that there is no such plan.
    pub no_self_overlap: bool,
    /// The seed of every random choice.
    pub seed: u64,
    /// Whether plan-space workers take each action's conditions in a random order.
    pub shuffle_conditions: bool,
    /// The most wall time, grounding included.
    pub time_limit: Option<Duration>,
    /// The most bytes that the task and the workers may hold, by their own estimates. To limit a whole process, see
    /// [`Solver::measure_memory`](crate::Solver::measure_memory).
    pub memory_limit: Option<u64>,
    /// Whether to return a plan only once it is proved best. With `anytime`, a limit returns the best plan so far. It takes
    /// the default portfolio, or `strategies` with a prover among them, and does not go with `plans`.
    pub optimal: bool,
    /// Whether to keep improving the plan until a limit, a cancellation or the end of the search.
    pub anytime: bool,
    /// Only plans whose [value](crate::Improvement::value) is better than this count: lower, or higher if the metric is
    /// maximised. [`Status::Unsolvable`](crate::Status::Unsolvable) then says that there is no such plan.
    pub bound: Option<f64>,
    /// Ends an anytime run at a plan of this value or better.
    pub good_enough: Option<f64>,
    /// Ends an anytime run when this long has passed since the last better plan.
    pub patience: Option<Duration>,
    /// The most plans to return. They differ in their steps, and all but the best are the report's
    /// [`alternatives`](crate::Report::alternatives). It does not go with `anytime`.
    pub plans: Option<NonZeroUsize>,
    /// Whether plan-space workers describe each expansion, in an [`Event::Trace`](crate::Event::Trace).
    pub trace: bool,
}

impl Options {
    /// Whether the user has left the gaps between time points to the planner.
    pub(crate) fn may_narrow_gaps(&self) -> bool {
        !self.keep_epsilon && self.epsilon == Self::default().epsilon
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            strategies: None,
            portfolio: Portfolio::Auto,
            schedule: Schedule::RoundRobin,
            threads: None,
            heuristic: None,
            weight: 1.0,
            search: Algorithm::AStar,
            action_cost: ActionCost::Unit,
            lifted: false,
            domain_constraints: DomainConstraints::Off,
            epsilon: 0.01,
            keep_epsilon: false,
            no_self_overlap: false,
            seed: 0,
            shuffle_conditions: false,
            time_limit: None,
            memory_limit: None,
            optimal: false,
            anytime: false,
            bound: None,
            good_enough: None,
            patience: None,
            plans: None,
            trace: false,
        }
    }
}

/// What is wrong with some [`Options`], as a sentence for the user.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct OptionsError(pub(super) String);

impl From<pocl::NotationError> for OptionsError {
    fn from(error: pocl::NotationError) -> Self {
        Self(error.to_string())
    }
}

/// [`Options`] whose notations have been read.
#[derive(Clone, Debug)]
pub(crate) struct Configuration {
    pub(crate) options: Options,
    /// The settings of a plan-space worker that names none of its own.
    pub(crate) defaults: pocl::Settings,
    /// The members of `options.strategies`.
    pub(crate) listed: Option<Vec<Member>>,
}

impl Configuration {
    pub(crate) fn new(options: &Options) -> Result<Self, OptionsError> {
        let refuse = |sentence: &str| Err(OptionsError(sentence.to_owned()));
        if !(options.weight.is_finite() && options.weight >= 0.0) {
            return refuse("the weight must be a number, 0 or more");
        }
        if !(1e-6..=1e6).contains(&options.epsilon) {
            return refuse("epsilon must be from 0.000001 to 1000000");
        }
        if !options.bound.into_iter().chain(options.good_enough).all(f64::is_finite) {
            return refuse("--bound and --good-enough take a finite number");
        }
        if !options.anytime && (options.good_enough.is_some() || options.patience.is_some()) {
            return refuse("--good-enough and --patience say when to stop improving a plan, so they need --anytime");
        }
        if options.anytime && options.plans.is_some() {
            return refuse("--plans gives different plans and --anytime ever better ones: choose one of the two");
        }
        if options.optimal && options.plans.is_some() {
            return refuse(
                "--optimal gives only a plan that is proved best and --plans others too: choose one of the two",
            );
        }
        let defaults = pocl::Settings {
            ranking: options.heuristic.as_deref().map(str::parse).transpose()?.unwrap_or_default(),
            weight: options.weight,
            algorithm: options.search,
            action_cost: options.action_cost,
            lifted: options.lifted,
            domain_constraints: options.domain_constraints,
            epsilon: Time::from_units(options.epsilon),
            seed: options.seed,
            shuffle_conditions: options.shuffle_conditions,
            ..pocl::Settings::default()
        };
        let listed = options.strategies.as_deref().map(|list| Member::parse_list(list, &defaults)).transpose()?;
        let configuration = Self { options: options.clone(), defaults, listed };
        let has_plan_space_member = match &configuration.listed {
            Some(members) => members.iter().any(Member::is_plan_space),
            None => !configuration.is_automatic(),
        };
        if options.trace && !has_plan_space_member {
            return refuse("only plan-space workers can be traced: name one, as in `--strategies MW-Loc`");
        }
        if options.optimal {
            configuration.check_provers()?;
        }
        Ok(configuration)
    }

    fn check_provers(&self) -> Result<(), OptionsError> {
        let advice = match &self.listed {
            Some(members) if members.iter().any(Member::is_prover) => return Ok(()),
            None if self.is_automatic() => return Ok(()),
            Some(_) => "add one to --strategies",
            None if self.options.lifted => "none is lifted, so leave out --lifted",
            None => "this portfolio has none, so leave out --portfolio",
        };
        let provers: Vec<_> = forward::STRATEGIES.iter().filter(|it| it.is_prover()).map(|it| it.name).collect();
        Err(OptionsError(format!("--optimal needs a prover ({}): {advice}", provers.join(", "))))
    }

    /// Whether the workers are chosen from the ground task.
    pub(crate) fn is_automatic(&self) -> bool {
        self.listed.is_none() && self.options.portfolio == Portfolio::Auto && !self.options.lifted
    }
}
