//! Parts of a ground task, back to PDDL text.

use crate::pddl::model::{Model, ObjectId};
use crate::pddl::print::{atom_text, comparison, list, operated, signed};
use crate::task::{ActionId, Condition, Expression, FluentId, Literal, Task};

/// Writes the parts of one task with the names of its model. Static fluents have become numbers in it.
#[derive(Clone, Copy)]
pub(super) struct TaskPrinter<'a> {
    pub(super) model: &'a Model,
    pub(super) task: &'a Task,
}

impl TaskPrinter<'_> {
    pub(super) fn condition(self, condition: &Condition) -> String {
        match condition {
            Condition::Literal(literal) => self.literal(*literal),
            Condition::Comparison(id) => {
                let compared = &self.task.comparisons[*id];
                comparison(compared.relation, [self.expression(&compared.left), self.expression(&compared.right)])
            }
            Condition::And(parts) => list("and", parts.iter().map(|part| self.condition(part))),
            Condition::Or(parts) => list("or", parts.iter().map(|part| self.condition(part))),
        }
    }

    pub(super) fn literal(self, literal: Literal) -> String {
        let (predicate, objects) = self.task.atom(literal.atom());
        let objects = objects.iter().map(|&object| &*self.model.objects[object]);
        signed(atom_text(self.model, predicate, objects), literal.is_positive())
    }

    pub(super) fn action(self, action: ActionId) -> String {
        let schema = &self.model.schemas[self.task.schema(action)];
        self.applied(&schema.name, &self.task.arguments(action)[..schema.written_parameter_count()])
    }

    pub(super) fn fluent(self, fluent: FluentId) -> String {
        let (function, objects) = self.task.fluent(fluent);
        self.applied(&self.model.functions[function].name, objects)
    }

    fn expression(self, expression: &Expression) -> String {
        match expression {
            Expression::Number(number) => number.to_string(),
            Expression::Fluent(fluent) => self.fluent(*fluent),
            Expression::Duration => "?duration".to_owned(),
            Expression::AsTime(inner) => self.expression(inner),
            Expression::Binary(operation, left, right) => {
                operated(*operation, [self.expression(left), self.expression(right)])
            }
        }
    }

    fn applied(self, name: &str, objects: &[ObjectId]) -> String {
        list(name, objects.iter().map(|&object| &self.model.objects[object]))
    }
}

/// Such as "a, b and c".
pub(super) fn enumeration(items: &[String]) -> String {
    match items {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => items.concat(),
    }
}

/// A bound without the margin that it has for rounding and for the tolerance of comparisons.
pub(super) fn rounded(bound: f64) -> f64 {
    let decimals = if bound.abs() < 1e3 { 1e6 } else { 1e3 };
    if bound.abs() < 1e12 { (bound * decimals).round() / decimals + 0.0 } else { bound }
}
