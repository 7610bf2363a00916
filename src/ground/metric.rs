//! How much a unit of each fluent adds to the metric, from which actions get their costs.

use super::database::{Database, Scope, Variables};
use crate::base::ids::IdVec;
use crate::datalog::tuples::TupleSet;
use crate::pddl::model::{Expression, Fluent, FunctionId, FunctionKind};

/// The metric's gradient in the initial state, negated if it is maximised. This is exact for a linear metric.
pub(super) struct MetricWeights(IdVec<FunctionId, (TupleSet, Vec<f64>)>);

impl MetricWeights {
    /// `None` if there is no metric, or it mentions no fluent that actions change.
    pub(super) fn of_metric(database: &Database) -> Option<Self> {
        let model = database.model;
        let metric = model.metric.as_ref()?;
        let tables = model.functions.iter().map(|function| TupleSet::new(function.arity, model.objects.len()));
        let mut weights = Self(tables.map(|fluents| (fluents, Vec::new())).collect());
        let sign = if metric.maximize { -1.0 } else { 1.0 };
        weights.distribute(sign, &metric.expression, database, &Scope::new(&Variables::default()));
        weights.0.iter().any(|(_, weights)| !weights.is_empty()).then_some(weights)
    }

    pub(super) fn of(&self, fluent: &Fluent, scope: &Scope) -> f64 {
        let (fluents, weights) = &self.0[fluent.function];
        fluents.find(scope.tuple(&fluent.terms)).map_or(0.0, |row| weights[row])
    }

    fn distribute(&mut self, weight: f64, expression: &Expression, database: &Database, scope: &Scope) {
        match expression {
            Expression::Fluent(fluent) if database.model.functions[fluent.function].kind != FunctionKind::Static => {
                let (fluents, weights) = &mut self.0[fluent.function];
                let row = fluents.insert(scope.tuple(&fluent.terms));
                weights.resize(fluents.rows().len(), 0.0);
                weights[row] += if weight.is_finite() { weight } else { 0.0 };
            }
            Expression::Binary(operation, left, right) => {
                // Time counts as 1, so that it leaves a product's other factor its weight.
                let value = |side: &Expression| side.value(&|fluent| database.initial_value(fluent, scope), 1.0);
                let [of_left, of_right] = operation.slopes(value(left), value(right));
                self.distribute(weight * of_left, left, database, scope);
                self.distribute(weight * of_right, right, database, scope);
            }
            _ => {}
        }
    }
}
