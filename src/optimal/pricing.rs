//! What each step adds to a linear metric, where the grounder's costs are only a guide.
//!
//! The model is grounded again with the metric's fluents in the state. An action whose cost is fixed loses its effects on
//! them, so a task with only such actions is as plain as one with `total-cost`. Any other action keeps them, and bounds on
//! the fluents give the least that it can cost.

use smallvec::SmallVec;

use super::{LinearMetric, Obstacle, Tick};
use crate::analysis::interval::Interval;
use crate::analysis::reachability::Reachability;
use crate::base::cost::Cost;
use crate::base::ids::{IdVec, Lists};
use crate::base::stop::{Stop, Stopped};
use crate::ground::{self, GroundingError};
use crate::pddl::model::{FunctionKind, GroundFluent, Model, Operation, Relation, Update};
use crate::task::{ActionId, Comparison, Condition, Expression, FluentId, NumericEffect, State, Task};

/// The exact costs of the steps of a task, whose own [`Task::cost`] is never more than these.
pub(super) struct StepCosts {
    /// The whole cost, or for an action with `measured` fluents the part that they do not tell.
    fixed: IdVec<ActionId, f64>,
    /// The fluents whose change is part of an action's cost.
    measured: Lists<ActionId, FluentId>,
    weights: IdVec<FluentId, f64>,
    /// Only the metric reads such a fluent. It is zero in every stored state, so that it tells none apart.
    is_tally: IdVec<FluentId, bool>,
    /// Whether [`Task::cost`] is the whole truth.
    pub(super) are_plain: bool,
    /// Whether bounds cannot rule out that a step costs less than nothing. Then [`Task::cost`] is a lower bound only if no
    /// step in a reachable state does.
    pub(super) may_be_negative: bool,
}

impl StepCosts {
    /// The task on which to look for a best plan, and its costs.
    pub(super) fn ground(
        model: &Model,
        metric: &LinearMetric,
        limits: &ground::Limits,
        stop: &Stop,
    ) -> Result<Result<(Task, Self), Obstacle>, Stopped> {
        let mut metered = model.clone();
        for fluent in metric.weights.keys() {
            metered.functions[fluent.function].kind = FunctionKind::Changing;
        }
        let mut task = match ground::ground(&metered, limits, stop) {
            Ok(task) => task,
            Err(GroundingError::Stopped { .. }) => return Err(Stopped),
            Err(GroundingError::TooLarge { .. }) => return Ok(Err(Obstacle::TooLarge)),
        };
        let mut costs = Self::new(model, metric, &task);
        let needs_bounds = task.actions().any(|action| !costs.is_fixed(action) || costs.fixed[action] < 0.0);
        let reachability = needs_bounds.then(|| Reachability::new(&task, |_| false, stop)).transpose()?;
        let mut is_watched = IdVec::filled(false, task.initial_values.len());
        let mut least_costs = Vec::new();
        for action in task.actions() {
            stop.check()?;
            let least = match &reachability {
                Some(reachability) if !reachability.can_apply(action) => 0.0,
                Some(reachability) => costs.least(&task, action, reachability),
                None => costs.fixed[action],
            };
            let is_doubtful = least.is_nan() || least < 0.0;
            if is_doubtful && costs.is_fixed(action) {
                return Ok(Err(Obstacle::negative_cost(model, &task, action)));
            }
            for (_, change) in costs.changes(&task, action) {
                is_watched[change.fluent] |= is_doubtful || !change.update.is_shift();
            }
            costs.may_be_negative |= is_doubtful;
            costs.are_plain &= costs.is_fixed(action) && Cost::can_count(Tick::snapped(least));
            least_costs.push(Cost::from_millionths(Tick::MILLIONTH.rounded_down(least)).units());
        }
        task.set_costs(least_costs);
        costs.keep_only_what_varies(&mut task);
        is_watched.ids().filter(|&fluent| is_watched[fluent]).for_each(|fluent| make_relevant(&mut task, fluent));
        Ok(Ok((task, costs)))
    }

    fn new(model: &Model, metric: &LinearMetric, task: &Task) -> Self {
        let weight = |fluent| {
            let (function, objects) = task.fluent(fluent);
            metric.weights.get(&GroundFluent { function, objects: objects.to_vec() }).copied().unwrap_or(0.0)
        };
        let is_tally = |fluent| {
            model.functions[task.fluent(fluent).0].kind == FunctionKind::MetricOnly
                && !task.initial_values[fluent].is_nan()
        };
        let mut costs = Self {
            fixed: IdVec::default(),
            measured: Lists::default(),
            weights: task.initial_values.ids().map(weight).collect(),
            is_tally: task.initial_values.ids().map(is_tally).collect(),
            are_plain: true,
            may_be_negative: false,
        };
        for action in task.actions() {
            let add = |sum, (is_certain, change): (bool, &NumericEffect)| {
                let amount = fixed_shift(change).filter(|_| is_certain)?;
                Some(Operation::Add.apply(sum, costs.weights[change.fluent] * amount))
            };
            let fixed = costs.changes(task, action).try_fold(metric.per_step, add);
            let mut measured: SmallVec<[FluentId; 4]> =
                costs.changes(task, action).filter(|_| fixed.is_none()).map(|(_, change)| change.fluent).collect();
            measured.sort_unstable();
            measured.dedup();
            costs.fixed.push(fixed.unwrap_or(metric.per_step));
            costs.measured.push(measured);
        }
        costs
    }

    fn is_fixed(&self, action: ActionId) -> bool {
        self.measured[action].is_empty()
    }

    /// The action's effects on the metric, each with whether it is unconditional.
    fn changes<'task>(
        &self,
        task: &'task Task,
        action: ActionId,
    ) -> impl Iterator<Item = (bool, &'task NumericEffect)> {
        let effects = task.conditional_effects(action).iter();
        let all = effects.flat_map(|effect| effect.numeric.iter().map(|change| (effect.conditions.is_empty(), change)));
        all.filter(|(_, change)| self.weights[change.fluent] != 0.0)
    }

    /// No step of the action in a plan costs less. NaN if nothing is known.
    fn least(&self, task: &Task, action: ActionId, reachability: &Reachability) -> f64 {
        if self.is_fixed(action) {
            return self.fixed[action];
        }
        let least_of = |(is_certain, change): (bool, &NumericEffect)| {
            let (old, value) = (reachability.bounds(change.fluent), reachability.values(&change.value));
            let is_alone = self.changes(task, action).filter(|(_, other)| other.fluent == change.fluent).count() == 1;
            let by_factor = |factor: Interval| {
                old.apply(Operation::Multiply, factor.apply(Operation::Subtract, Interval::point(1.0)))
            };
            let shift = match change.update {
                Update::Flow => Interval::ALL,
                Update::Increase => value,
                Update::Decrease => value.apply(Operation::Multiply, Interval::point(-1.0)),
                _ if !is_alone => Interval::ALL,
                Update::Assign => value.apply(Operation::Subtract, old),
                Update::ScaleUp => by_factor(value),
                Update::ScaleDown => by_factor(Interval::point(1.0).apply(Operation::Divide, value)),
            };
            let term = shift.apply(Operation::Multiply, Interval::point(self.weights[change.fluent]));
            if is_certain && !term.is_empty() { term.least } else { term.least.min(0.0) }
        };
        self.changes(task, action).map(least_of).fold(self.fixed[action], |sum, term| Operation::Add.apply(sum, term))
    }

    fn keep_only_what_varies(&self, task: &mut Task) {
        for action in task.actions().filter(|&action| self.is_fixed(action)) {
            task.drop_changes(action, |change| self.is_tally[change.fluent] && fixed_shift(change).is_some());
        }
        for fluent in self.is_tally.ids().filter(|&fluent| self.is_tally[fluent]) {
            task.initial_values[fluent] = 0.0;
        }
    }

    /// The cost of the step that has made `after` of `before`. It also empties the tallies of `after`. NaN if it overflows.
    #[inline]
    pub(super) fn charge(&self, action: ActionId, before: &State, after: &mut State) -> f64 {
        let mut cost = self.fixed[action];
        for &fluent in &self.measured[action] {
            let shift = Operation::Subtract.apply(after.values[fluent], before.values[fluent]);
            cost = Operation::Add.apply(cost, self.weights[fluent] * shift);
            if self.is_tally[fluent] {
                after.values[fluent] = 0.0;
            }
        }
        cost
    }

    pub(super) fn memory_bytes(&self) -> usize {
        size_of_val(&*self.fixed) + self.measured.memory_bytes() + size_of_val(&*self.weights)
    }
}

/// What the effect adds to its fluent, if that is the same in every state.
fn fixed_shift(change: &NumericEffect) -> Option<f64> {
    match (change.update, &change.value) {
        (_, value) if value.is_undefined() => None,
        (Update::Increase, Expression::Number(amount)) => Some(*amount),
        (Update::Decrease, Expression::Number(amount)) => Some(-amount),
        _ => None,
    }
}

/// Adds a goal that always holds, and that makes searches keep the fluent and every action that changes it.
fn make_relevant(task: &mut Task, fluent: FluentId) {
    let (left, right) = (Expression::Fluent(fluent), Expression::Number(f64::INFINITY));
    let comparison = task.comparisons.push(Comparison { relation: Relation::Unequal, left, right });
    task.goal.push(Condition::Comparison(comparison));
}
