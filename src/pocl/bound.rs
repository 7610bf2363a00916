//! Drops the partial plans that cannot beat the best plan so far. It is not in the paper.
//!
//! Refining a plan only adds steps and orderings. So under a metric that no step and no delay can improve, the value of
//! a partial plan is a lower bound on that of every plan below it.

use super::bindings::Bindings;
use super::orderings::{Orderings, Point, StepId};
use super::partial_plan::PartialPlan;
use crate::base::ids::Id;
use crate::base::proof::Guarantees;
use crate::base::time::Time;
use crate::pddl::model::{
    Change, Effect, Endpoint, Expression, Fluent, FunctionId, FunctionKind, Model, Operation, Term, Update,
};
use crate::task::Task;
use crate::worker::{Incumbent, beats};

/// The least value of a partial plan, as a linear function of its time and its steps, and the value to beat.
#[derive(Clone, Copy)]
pub(super) struct ValueBound<'a> {
    incumbent: &'a Incumbent,
    /// The value of the empty plan.
    initial: f64,
    /// For each unit of the makespan, or in a classical task for each step.
    per_time: f64,
    /// Knows what each step costs. `None` if steps cost nothing, or the search is lifted.
    costs: Option<&'a Task>,
    guarantees: Guarantees,
}

impl<'a> ValueBound<'a> {
    /// `None` if a longer plan may be a better one. A lifted search gives no `task`.
    pub(super) fn new(model: &Model, task: Option<&'a Task>, incumbent: &'a Incumbent) -> Option<Self> {
        let (sign, expression) = match &model.metric {
            Some(metric) => (if metric.maximize { -1.0 } else { 1.0 }, &metric.expression),
            None => (1.0, &Expression::TotalTime),
        };
        if model.weighs_preferences() || !only_worsens(model, expression, sign) {
            return None;
        }
        let value_at = |time| sign * expression.value(&|fluent| initial_value(model, fluent), time);
        let mut is_changed = |operand: &Expression| matches!(operand, Expression::Fluent(it) if !is_static(model, it));
        let has_costs = expression.has_operand(&mut is_changed);
        // The search adds no step just to keep a cost from arising, and tries one way of binding a finished lifted plan.
        let has_fixed_costs = task.is_some() && numeric_effects(model).all(|(effect, ..)| effect.conditions.is_empty());
        let of_bound = if has_fixed_costs || !has_costs { Guarantees::BetterPlan } else { Guarantees::Nothing };
        let bound = Self {
            incumbent,
            initial: value_at(0.0),
            per_time: value_at(1.0) - value_at(0.0),
            costs: task.filter(|_| has_costs),
            guarantees: task.map_or(of_bound, |task| task.guarantees.then(of_bound)),
        };
        bound.per_time.is_finite().then_some(bound)
    }

    /// What is left to a search that hands in every solution which passes the bound.
    pub(super) fn guarantees(self) -> Guarantees {
        self.guarantees
    }

    pub(super) fn rules_out<O: Orderings, B: Bindings>(self, plan: &PartialPlan<'_, O, B>) -> bool {
        let steps = || plan.steps.enumerate().skip(plan.goal.index() + 1);
        let time = if O::IS_TEMPORAL {
            let end = |step| plan.orderings.least_delay(Point::start(StepId::INITIAL), Point::of(step, Endpoint::End));
            steps().map(|(step, _)| end(step)).fold(Time::ZERO, Time::max).units()
        } else {
            plan.length() as f64
        };
        let cost_in = |task: &Task| steps().map(|(_, &operator)| task.cost(plan.operators.action(operator))).sum();
        !beats(self.initial + self.per_time * time + self.costs.map_or(0.0, cost_in), self.incumbent.bound())
    }
}

/// Whether `sign` times the expression is linear, and never falls as steps are added or time passes.
fn only_worsens(model: &Model, expression: &Expression, sign: f64) -> bool {
    match expression {
        Expression::Number(_) => true,
        Expression::Fluent(fluent) if is_static(model, fluent) => true,
        Expression::Fluent(fluent) => {
            numeric_effects(model).filter(|&(_, changed, ..)| changed == fluent.function).all(|(.., update, amount)| {
                let worsening = if sign > 0.0 { Update::Increase } else { Update::Decrease };
                update == worsening && is_never_negative(model, amount)
            })
        }
        Expression::TotalTime | Expression::Duration => sign > 0.0,
        Expression::Binary(operation, left, right) => match (operation, &**left, &**right) {
            (Operation::Add, ..) => only_worsens(model, left, sign) && only_worsens(model, right, sign),
            (Operation::Subtract, ..) => only_worsens(model, left, sign) && only_worsens(model, right, -sign),
            (Operation::Multiply, Expression::Number(factor), other)
            | (Operation::Multiply | Operation::Divide, other, Expression::Number(factor)) => {
                only_worsens(model, other, sign * factor.signum())
            }
            _ => false,
        },
    }
}

fn is_never_negative(model: &Model, amount: &Expression) -> bool {
    match amount {
        Expression::Number(number) => *number >= 0.0,
        Expression::Duration | Expression::TotalTime => true,
        Expression::Fluent(fluent) => {
            let mut values = model.initial_values.iter().filter(|(ground, _)| ground.function == fluent.function);
            is_static(model, fluent) && values.all(|&(_, value)| value >= 0.0)
        }
        Expression::Binary(operation, left, right) => {
            *operation != Operation::Subtract && is_never_negative(model, left) && is_never_negative(model, right)
        }
    }
}

fn numeric_effects(model: &Model) -> impl Iterator<Item = (&Effect, FunctionId, Update, &Expression)> {
    model.schemas.iter().flat_map(|schema| &schema.effects).filter_map(|effect| match &effect.change {
        Change::Numeric { update, fluent, value } => Some((effect, fluent.function, *update, value)),
        Change::Literal { .. } => None,
    })
}

fn is_static(model: &Model, fluent: &Fluent) -> bool {
    model.functions[fluent.function].kind == FunctionKind::Static
}

/// NaN if it has none.
fn initial_value(model: &Model, fluent: &Fluent) -> f64 {
    let entry = model.initial_values.iter().find(|(ground, _)| {
        ground.function == fluent.function
            && fluent.terms.iter().copied().eq(ground.objects.iter().copied().map(Term::Object))
    });
    entry.map_or(f64::NAN, |&(_, value)| value)
}
