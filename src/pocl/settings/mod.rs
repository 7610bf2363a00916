//! Everything that decides the course of one plan-space worker, and the text that names it.

pub(crate) mod ranking;
pub(crate) mod strategy;

use ranking::Ranking;
use strategy::{Measure, Strategy};

pub(crate) use crate::base::notation::NotationError;
use crate::base::notation::{Setter, apply_options, bare_name, look_up, whole_number, with_options};
use crate::base::time::Time;

/// How a plan-space worker chooses the next partial plan to expand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// The best of all that have been generated.
    AStar,
    /// Within a bound on the rank, which grows when nothing is left inside it.
    IterativeDeepening,
    /// The best child of the last plan.
    HillClimbing,
}

/// What an action costs in h_add.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ActionCost {
    /// 1.
    Unit,
    /// Its least duration plus epsilon.
    Duration,
    /// That, divided by the duration of the literal's quickest achiever.
    Relative,
}

/// Whether a lifted step's parameters are limited, jointly, to those of reachable ground actions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DomainConstraints {
    /// Only their types limit them.
    Off,
    /// They are so limited.
    On,
    /// The constraints imply the static conditions on parameters, so those are left out.
    WithoutStaticConditions,
}

const ALGORITHMS: &[(&str, Algorithm)] =
    &[("astar", Algorithm::AStar), ("ida", Algorithm::IterativeDeepening), ("hill-climbing", Algorithm::HillClimbing)];
const ACTION_COSTS: &[(&str, ActionCost)] =
    &[("unit", ActionCost::Unit), ("duration", ActionCost::Duration), ("relative", ActionCost::Relative)];

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) strategy: Strategy,
    pub(crate) ranking: Ranking,
    pub(crate) weight: f64,
    pub(crate) algorithm: Algorithm,
    pub(crate) action_cost: ActionCost,
    pub(crate) lifted: bool,
    pub(crate) domain_constraints: DomainConstraints,
    pub(crate) epsilon: Time,
    pub(crate) seed: u64,
    pub(crate) shuffle_conditions: bool,
    /// Whether a step threatens the links whose literals are mutex with its conditions or effects.
    pub(crate) mutexes: bool,
    /// Whether forced orderings are applied as a plan is generated.
    pub(crate) propagate: bool,
    /// The plans generated before the first restart.
    pub(crate) restarts: Option<u64>,
    /// Whether goals that would undo others are worked on first.
    pub(crate) goal_order: bool,
    /// Whether costs are estimated afresh each time a plan's only flaws are goals.
    pub(crate) milestones: bool,
    /// Whether a temporal task may have changing numbers, which are seen to once a plan has no other flaw.
    pub(crate) numbers: bool,
    /// The options in brackets, as they were written.
    pub(crate) options: Vec<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            strategy: Strategy::default(),
            ranking: Ranking::default(),
            weight: 1.0,
            algorithm: Algorithm::AStar,
            action_cost: ActionCost::Unit,
            lifted: false,
            domain_constraints: DomainConstraints::Off,
            epsilon: Time::from_units(0.01),
            seed: 0,
            shuffle_conditions: false,
            mutexes: false,
            propagate: false,
            restarts: None,
            goal_order: false,
            milestones: false,
            numbers: false,
            options: Vec::new(),
        }
    }
}

const OPTIONS: &[(&str, Setter<Settings>)] = &[
    ("heuristic", Setter::Value(|it, value| value.parse().map(|ranking| it.ranking = ranking))),
    ("weight", Setter::Value(|it, value| weight(value).map(|weight| it.weight = weight))),
    ("search", Setter::Value(|it, value| look_up("search", value, ALGORITHMS).map(|found| it.algorithm = found.1))),
    (
        "action-cost",
        Setter::Value(|it, value| look_up("action cost", value, ACTION_COSTS).map(|found| it.action_cost = found.1)),
    ),
    ("seed", Setter::Value(|it, value| whole_number(value).map(|seed| it.seed = seed))),
    ("restarts", Setter::Value(|it, value| whole_number(value).map(|nodes| it.restarts = Some(nodes.max(1))))),
    ("goal-order", Setter::Flag(|it| it.goal_order = true)),
    ("milestones", Setter::Flag(|it| it.milestones = true)),
    ("mutexes", Setter::Flag(|it| it.mutexes = true)),
    ("numbers", Setter::Flag(|it| it.numbers = true)),
    ("propagate", Setter::Flag(|it| it.propagate = true)),
    ("ground", Setter::Flag(|it| it.lifted = false)),
    ("lifted", Setter::Flag(|it| it.lifted = true)),
    ("domain-constraints", Setter::Flag(|it| it.domain_constraints = DomainConstraints::On)),
    ("shuffle-conditions", Setter::Flag(|it| it.shuffle_conditions = true)),
];

impl Settings {
    /// Reads `STRATEGY` or `STRATEGY[option,option=value]`. Options override `defaults`.
    pub(crate) fn parse(text: &str, defaults: &Self) -> Result<Self, NotationError> {
        let mut settings = Self { strategy: bare_name(text).parse()?, ..defaults.clone() };
        settings.options = apply_options(text, OPTIONS, &mut settings)?;
        settings.check()?;
        Ok(settings)
    }

    fn check(&self) -> Result<(), NotationError> {
        let knows_consumption = self.ranking.knows_consumption();
        let problem = if self.lifted && (knows_consumption || self.mutexes || self.goal_order || self.numbers) {
            "cannot be lifted: `mutexes`, `goal-order`, `numbers` and the ranking ADDC need ground actions"
        } else if self.milestones && !knows_consumption {
            "needs the ranking ADDC for `milestones`"
        } else {
            return Ok(());
        };
        Err(NotationError(format!("`{}` {problem}", self.name())))
    }

    /// Whether a generated plan is a unit of work, as in the paper. Pruning, `numbers` and `ADDC` make plans cost more, and
    /// unevenly.
    pub(super) fn counts_plans_as_work(&self) -> bool {
        !self.mutexes && !self.propagate && !self.numbers && !self.ranking.knows_consumption()
    }

    /// The text that [`Settings::parse`] reads back, given the same defaults.
    pub(crate) fn name(&self) -> String {
        with_options(&self.strategy.to_string(), &self.options)
    }

    /// Whether the task must be grounded for this worker.
    pub(crate) fn needs_task(&self) -> bool {
        !self.lifted
            || self.domain_constraints != DomainConstraints::Off
            || self.needs_costs()
            || self.needs_earliest_times()
    }

    pub(super) fn needs_costs(&self) -> bool {
        self.ranking.heuristics().next().is_some() || self.strategy.measures().any(|it| it != Measure::EarliestTime)
    }

    pub(super) fn needs_earliest_times(&self) -> bool {
        self.ranking.needs_makespan() || self.strategy.measures().any(|it| it == Measure::EarliestTime)
    }
}

fn weight(text: &str) -> Result<f64, NotationError> {
    let weight = text.parse().ok().filter(|weight: &f64| weight.is_finite() && *weight >= 0.0);
    weight.ok_or_else(|| NotationError(format!("the weight `{text}` must be a number, 0 or more")))
}

fn name_of<T: PartialEq>(value: T, table: &[(&'static str, T)]) -> &'static str {
    table.iter().find(|(_, other)| *other == value).map_or("", |(name, _)| name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_override_the_defaults_and_print_back() {
        let defaults = Settings { weight: 3.0, seed: 7, ..Settings::default() };
        let settings = Settings::parse("lcfr[heuristic=S+OC/FIFO/UC, weight=1.5,lifted]", &defaults).unwrap();
        assert_eq!((settings.weight, settings.seed, settings.lifted), (1.5, 7, true));
        assert_eq!(settings.ranking.to_string(), "S+OC/FIFO");
        assert_eq!(settings.name(), "LCFR[heuristic=S+OC/FIFO/UC,weight=1.5,lifted]");
        assert!(!settings.needs_task());
    }

    #[test]
    fn bad_options_are_named() {
        let error = |text| Settings::parse(text, &Settings::default()).unwrap_err().to_string();
        assert!(error("MW[wieght=2]").contains("did you mean `weight`"));
        assert!(error("MW[weight=-1]").contains("0 or more"));
        assert!(error("MW[weight]").contains("weight=VALUE"));
        assert!(error("MW[lifted=yes]").contains("no value"));
        assert!(error("MW[lifted,mutexes]").contains("need ground actions"));
        assert!(error("MW[milestones]").contains("ADDC"));
        assert!(error("MW[lifted").contains("must end with"));
        assert!(error("MW[heuristic=ADDR/WORK]").contains("ranking key `WORK`"));
    }
}
