//! Extracts a relaxed plan from the best supporters of the additive heuristic (Keyder and Geffner, 2008).

use fixedbitset::FixedBitSet;

use super::exploration::{Bias, Exploration, Extent};
use super::numeric::ResourceBalances;
use super::{FactId, RelaxedGraph};
use crate::base::ids::Id;
use crate::base::prices;
use crate::base::work::Meter;
use crate::heuristic::Evaluation;
use crate::space::StateSpace;
use crate::task::{ActionId, AtomId, Literal, State};

/// One action of a relaxed plan, for one fact. An action that serves several facts has a step for each.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RelaxedStep {
    pub(crate) action: ActionId,
    /// The literal that the step is there to achieve. `None` if it is there to change a fluent.
    pub(crate) purpose: Option<Literal>,
    /// The additive cost of what it achieves. Steps come after their supporters in this order.
    pub(crate) depth: u32,
    /// How often it must run. Only a change of a fluent needs more than once.
    pub(crate) repeats: u32,
    pub(super) fact: FactId,
}

/// Computes the relaxed plan of one state after another. Each search has its own, over a graph that all share.
pub(crate) struct RelaxedPlanner<'task> {
    pub(super) space: StateSpace<'task>,
    pub(super) graph: &'task RelaxedGraph,
    pub(super) exploration: Exploration<'task>,
    pub(super) steps: Vec<RelaxedStep>,
    /// The facts that the plan needs.
    pub(super) needed: Vec<FactId>,
    is_needed: FixedBitSet,
    /// By action. It is empty between two calls of [`for_each_run`].
    pub(super) is_counted: FixedBitSet,
    pub(super) balances: ResourceBalances,
}

impl<'task> RelaxedPlanner<'task> {
    pub(crate) fn new(space: StateSpace<'task>, graph: &'task RelaxedGraph, bias: Bias) -> Self {
        let goals = if space.has_goal_of_task() {
            graph.facts.goals.clone()
        } else {
            space.goal_atoms().iter().map(FactId::of).collect()
        };
        Self {
            space,
            graph,
            exploration: Exploration::new(graph, goals, bias),
            steps: Vec::new(),
            needed: Vec::new(),
            is_needed: FixedBitSet::with_capacity(graph.rules.facts().len()),
            is_counted: FixedBitSet::with_capacity(space.task.action_count()),
            balances: ResourceBalances::new(space.initial()),
        }
    }

    /// Makes later plans pursue these distinct atoms, or with `None` the goal of the task.
    pub(crate) fn aim_at(&mut self, atoms: Option<&[AtomId]>) {
        match atoms {
            Some(atoms) => self.exploration.set_goals(atoms.iter().copied().map(FactId::of)),
            None => self.exploration.set_goals(self.graph.facts.goals.iter().copied()),
        }
    }

    /// Finds a relaxed plan from `state`, and returns its weight.
    pub(crate) fn plan(&mut self, state: &State, meter: &mut Meter) -> Evaluation {
        let reaches_goals = self.exploration.explore(self.space.task, state, self.extent(), meter);
        self.extract(reaches_goals, state, meter)
    }

    /// As [`Self::plan`], with a plan that favours the true atoms whose `delay` is short.
    pub(crate) fn plan_with_delays(
        &mut self,
        state: &State,
        delay: impl Fn(AtomId) -> u32,
        meter: &mut Meter,
    ) -> Evaluation {
        let reaches_goals = self.exploration.explore_with_delays(self.space.task, state, delay, self.extent(), meter);
        self.extract(reaches_goals, state, meter)
    }

    /// The steps of the last plan. There are none at a dead end.
    pub(crate) fn steps(&self) -> &[RelaxedStep] {
        &self.steps
    }

    /// The additive cost of a goal in the last plan. `None` if it was out of reach.
    pub(crate) fn cost(&self, goal: AtomId) -> Option<u32> {
        self.exploration.cost(FactId::of(goal))
    }

    fn is_numeric(&self) -> bool {
        !self.graph.facts.comparisons.is_empty()
    }

    /// Whatever refills a resource may lie beyond the goals.
    fn extent(&self) -> Extent {
        if self.is_numeric() { Extent::AllFacts } else { Extent::Goals }
    }

    fn extract(&mut self, reaches_goals: bool, state: &State, meter: &mut Meter) -> Evaluation {
        self.steps.clear();
        self.needed.clear();
        self.is_needed.clear();
        if !reaches_goals {
            return Evaluation::DeadEnd;
        }
        for position in 0..self.exploration.goals.len() {
            self.need(self.exploration.goals[position]);
        }
        self.support_from(0);
        let mut weight = if self.is_numeric() { self.account_for_numbers(state, meter) } else { 0 };
        for_each_run(&self.steps, &mut self.is_counted, |action, runs| {
            weight = weight.saturating_add(runs.saturating_mul(self.graph.weights[action]));
        });
        meter.charge(prices::EXTRACT_RELAXED_PLAN, self.needed.len());
        Evaluation::Estimate(weight)
    }

    /// Adds the steps that reach `fact`.
    pub(super) fn support(&mut self, fact: FactId) {
        let first = self.needed.len();
        self.need(fact);
        self.support_from(first);
    }

    /// Adds the steps that reach the needed facts from position `first` on, and those that they need in turn.
    fn support_from(&mut self, first: usize) {
        let mut next = first;
        while let Some(&fact) = self.needed.get(next) {
            next += 1;
            let Some(rule) = self.exploration.supporter(fact) else { continue };
            for needed in rule.body {
                self.need(needed);
            }
            if let Some(&purpose) = self.graph.facts.literals.get(fact.index())
                && let Some(action) = self.exploration.achiever(fact)
            {
                let depth = self.exploration.cost(fact).unwrap_or_default();
                self.steps.push(RelaxedStep { action, purpose, depth, repeats: 1, fact });
            }
        }
    }

    #[inline]
    fn need(&mut self, fact: FactId) {
        let was_needed = self.is_needed.put(fact.index());
        if !was_needed {
            self.needed.push(fact);
        }
    }

    pub(super) fn needs(&self, fact: FactId) -> bool {
        self.is_needed.contains(fact.index())
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        self.exploration.memory_bytes() + self.is_counted.len() / 8
    }
}

/// Visits each step's action with the runs that the step adds. All steps of one action share their first run.
#[inline]
pub(super) fn for_each_run(steps: &[RelaxedStep], is_counted: &mut FixedBitSet, mut visit: impl FnMut(ActionId, u32)) {
    for step in steps {
        let was_counted = is_counted.put(step.action.index());
        visit(step.action, step.repeats - u32::from(was_counted));
    }
    for step in steps {
        is_counted.remove(step.action.index());
    }
}
