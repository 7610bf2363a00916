//! The cost of a plan, and the tracker that keeps a search below one.

use crate::base::cost::Cost;
use crate::base::ids::IdVec;
use crate::base::proof::Guarantees;
use crate::base::work::Meter;
use crate::pddl::model::{Change, Expression, Fluent, FunctionId, FunctionKind, Model, Update};
use crate::search::{NodeId, PathTracker};
use crate::space::PathLabel;
use crate::task::{ActionId, Task};

/// Whether a plan's metric rises and falls with the sum of [`Task::cost`] over its steps.
pub(crate) fn is_sum_of_costs(model: &Model) -> bool {
    let Some(metric) = &model.metric else { return true };
    let is_fixed_and_countable = |value: &Expression| match value {
        Expression::Number(number) => Cost::can_count(*number),
        Expression::Fluent(Fluent { function, .. }) => {
            model.functions[*function].kind == FunctionKind::Static
                && model
                    .initial_values
                    .iter()
                    .all(|(fluent, value)| fluent.function != *function || Cost::can_count(*value))
        }
        _ => false,
    };
    let only_grows_by_costs = |total: FunctionId| {
        model.schemas.iter().flat_map(|schema| &schema.effects).all(|effect| match &effect.change {
            Change::Numeric { update, fluent, value } if fluent.function == total => {
                effect.is_plain() && *update == Update::Increase && is_fixed_and_countable(value)
            }
            _ => true,
        })
    };
    !metric.maximize
        && !model.weighs_preferences()
        && match &metric.expression {
            Expression::TotalTime => true,
            Expression::Fluent(total) => only_grows_by_costs(total.function),
            _ => false,
        }
}

pub(super) fn cost_of(task: &Task, actions: &[ActionId]) -> Cost {
    actions.iter().map(|&action| Cost::from_units(task.cost(action))).sum()
}

/// Adds up the cost of each path, and forbids those above a bound. A state that is reached more cheaply is searched again.
pub(super) struct CostBound<'task> {
    task: &'task Task,
    highest: Cost,
    guarantees: Guarantees,
    costs: IdVec<NodeId, Cost>,
}

impl<'task> CostBound<'task> {
    /// Only the caller knows how `highest` relates to the best plan, so it states the `guarantees`.
    pub(super) fn new(task: &'task Task, highest: Cost, guarantees: Guarantees) -> Self {
        Self { task, highest, guarantees, costs: vec![Cost::ZERO].into() }
    }
}

impl PathTracker for CostBound<'_> {
    fn extend(&mut self, parent: NodeId, action: ActionId, _: &mut Meter) -> Option<PathLabel> {
        let cost = self.costs[parent] + cost_of(self.task, &[action]);
        if cost > self.highest {
            return None;
        }
        self.costs.push(cost);
        Some(PathLabel { cost, signature: 0 })
    }

    fn truncate(&mut self, node_count: usize) {
        self.costs.truncate(node_count);
    }

    fn guarantees(&self) -> Guarantees {
        self.guarantees
    }

    fn memory_bytes(&self) -> usize {
        size_of_val(&*self.costs)
    }
}
