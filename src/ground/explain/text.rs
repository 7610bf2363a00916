//! Formulas as PDDL text, with objects in place of the variables that are bound.

use crate::ground::database::Scope;
use crate::ids::IdVec;
use crate::pddl::model::{Expression, Formula, Model, Operation, Relation, Term, VariableId};

pub(super) struct Printer<'a> {
    pub(super) model: &'a Model,
    pub(super) scope: &'a Scope<'a>,
    pub(super) is_bound: &'a IdVec<VariableId, bool>,
}

pub(super) fn list(head: &str, items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().fold(format!("({head}"), |text, item| text + " " + &item) + ")"
}

impl Printer<'_> {
    pub(super) fn call(&self, name: &str, terms: impl IntoIterator<Item = Term>) -> String {
        let term = |term| match term {
            Term::Variable(variable) if !self.is_bound[variable] => self.scope.variables[variable].name.clone(),
            _ => self.model.objects[self.scope.object(term)].clone(),
        };
        list(name, terms.into_iter().map(term))
    }

    pub(super) fn formula(&self, formula: &Formula) -> String {
        let signed = |text: String, positive: bool| if positive { text } else { list("not", [text]) };
        match formula {
            Formula::Literal { atom, positive } => {
                signed(self.call(&self.model.predicates[atom.predicate].name, atom.terms.iter().copied()), *positive)
            }
            Formula::Equality { left, right, positive } => signed(self.call("=", [*left, *right]), *positive),
            Formula::Comparison { relation, left, right } => {
                let symbol = match relation {
                    Relation::Less => "<",
                    Relation::AtMost => "<=",
                    Relation::Equal | Relation::Unequal => "=",
                    Relation::AtLeast => ">=",
                    Relation::Greater => ">",
                };
                signed(list(symbol, [self.expression(left), self.expression(right)]), *relation != Relation::Unequal)
            }
            Formula::And(parts) => list("and", parts.iter().map(|part| self.formula(part))),
            Formula::Or(parts) => list("or", parts.iter().map(|part| self.formula(part))),
            Formula::Exists(variables, body) => list("exists", [self.declarations(variables), self.formula(body)]),
            Formula::Forall(variables, body) => list("forall", [self.declarations(variables), self.formula(body)]),
        }
    }

    fn declarations(&self, variables: &[VariableId]) -> String {
        let declared = variables.iter().map(|&variable| &self.scope.variables[variable]);
        let typed = declared.map(|variable| format!("{} - {}", variable.name, self.model.types[variable.type_id].name));
        format!("({})", typed.collect::<Vec<_>>().join(" "))
    }

    fn expression(&self, expression: &Expression) -> String {
        match expression {
            Expression::Number(number) => number.to_string(),
            Expression::Fluent(fluent) => {
                self.call(&self.model.functions[fluent.function].name, fluent.terms.iter().copied())
            }
            Expression::Duration => "?duration".to_owned(),
            Expression::TotalTime => "(total-time)".to_owned(),
            Expression::Binary(operation, left, right) => {
                let symbol = match operation {
                    Operation::Add => "+",
                    Operation::Subtract => "-",
                    Operation::Multiply => "*",
                    Operation::Divide => "/",
                };
                list(symbol, [self.expression(left), self.expression(right)])
            }
        }
    }
}
