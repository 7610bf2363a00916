//! A plan's value as a constant plus a sum over its steps, which is what a prover can minimise.

use std::collections::BTreeMap;

use super::Obstacle;
use crate::pddl::model::{Expression, Fluent, FunctionKind, GroundFluent, Model, Operation, Term};

/// The metric, negated if it is maximised, or else the number of steps.
#[derive(Clone, Debug, Default)]
pub(crate) struct LinearMetric {
    /// The value of a plan without steps.
    pub(crate) initial: f64,
    /// Without durations, `total-time` counts the steps.
    pub(crate) per_step: f64,
    /// What one more of each changing fluent adds.
    pub(crate) weights: BTreeMap<GroundFluent, f64>,
}

impl LinearMetric {
    pub(crate) fn of(model: &Model) -> Result<Self, Obstacle> {
        if model.is_temporal() {
            let is_durative = model.schemas.iter().any(|schema| schema.duration.is_some());
            return Err(if is_durative { Obstacle::DurativeActions } else { Obstacle::TimedLiterals });
        }
        let Some(metric) = &model.metric else { return Self::of_expression(model, &Expression::TotalTime) };
        let sign = if metric.maximize { -1.0 } else { 1.0 };
        let linear = Self::of_expression(model, &metric.expression)?.scaled(Operation::Multiply, sign);
        if linear.initial.is_nan() { Err(Obstacle::UndefinedMetric) } else { Ok(linear) }
    }

    fn of_expression(model: &Model, expression: &Expression) -> Result<Self, Obstacle> {
        Ok(match expression {
            Expression::Number(number) => Self { initial: *number, ..Self::default() },
            Expression::TotalTime | Expression::Duration => Self { per_step: 1.0, ..Self::default() },
            Expression::Fluent(fluent) => Self::of_fluent(model, fluent),
            Expression::Binary(operation, left, right) => {
                let (left, right) = (Self::of_expression(model, left)?, Self::of_expression(model, right)?);
                match operation {
                    Operation::Add | Operation::Subtract => left.joined(*operation, right),
                    Operation::Multiply | Operation::Divide if right.is_constant() => {
                        left.scaled(*operation, right.initial)
                    }
                    Operation::Multiply if left.is_constant() => right.scaled(*operation, left.initial),
                    _ if left.is_constant() && right.is_constant() => {
                        Self { initial: operation.apply(left.initial, right.initial), ..left }
                    }
                    _ => return Err(Obstacle::NonLinearMetric),
                }
            }
        })
    }

    fn of_fluent(model: &Model, Fluent { function, terms }: &Fluent) -> Self {
        // A metric has no variables.
        let objects =
            terms.iter().filter_map(|term| if let Term::Object(object) = term { Some(*object) } else { None });
        let fluent = GroundFluent { function: *function, objects: objects.collect() };
        let initial = model.initial_values.iter().find(|(other, _)| *other == fluent).map_or(f64::NAN, |entry| entry.1);
        let changes = model.functions[*function].kind != FunctionKind::Static;
        Self { initial, per_step: 0.0, weights: changes.then_some((fluent, 1.0)).into_iter().collect() }
    }

    fn is_constant(&self) -> bool {
        self.per_step == 0.0 && self.weights.is_empty()
    }

    fn joined(mut self, operation: Operation, other: Self) -> Self {
        self.initial = operation.apply(self.initial, other.initial);
        self.per_step = operation.apply(self.per_step, other.per_step);
        for (fluent, weight) in other.weights {
            let own = self.weights.entry(fluent).or_default();
            *own = operation.apply(*own, weight);
        }
        self
    }

    fn scaled(mut self, operation: Operation, factor: f64) -> Self {
        for number in self.weights.values_mut().chain([&mut self.initial, &mut self.per_step]) {
            *number = operation.apply(*number, factor);
        }
        self
    }
}
