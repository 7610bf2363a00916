//! Formulas and expressions of the model, back to PDDL text.

use super::model::{
    Atom, Expression, Fluent, Formula, Model, ObjectId, Operation, PredicateId, Relation, Term, Variable, VariableId,
};
use super::trajectory::Operator;
use crate::base::ids::{Id, IdVec};

/// Prints the formulas of one schema, one axiom or the goal.
pub(crate) struct Printer<'a> {
    pub(crate) model: &'a Model,
    pub(crate) variables: &'a IdVec<VariableId, Variable>,
    /// A variable that has an object here is printed as that object.
    pub(crate) bindings: &'a [Option<ObjectId>],
}

/// `(HEAD PART ...)`.
pub(crate) fn list<Part: AsRef<str>>(head: &str, parts: impl IntoIterator<Item = Part>) -> String {
    parts.into_iter().fold(format!("({head}"), |text, part| text + " " + part.as_ref()) + ")"
}

/// `(PREDICATE ARGUMENT ...)`, or `(= (FUNCTION ARGUMENT ...) VALUE)` if the atom stands for an object fluent.
pub(crate) fn atom_text<'a>(model: &Model, predicate: PredicateId, arguments: impl Iterator<Item = &'a str>) -> String {
    let name = &model.predicates[predicate].name;
    if !model.object_functions.contains(&predicate) {
        return list(name, arguments);
    }
    let mut arguments: Vec<&str> = arguments.collect();
    let value = arguments.pop().unwrap_or_default();
    list("=", [&list(name, arguments), value])
}

pub(crate) fn signed(text: String, positive: bool) -> String {
    if positive { text } else { list("not", [text]) }
}

impl Printer<'_> {
    pub(crate) fn formula(&self, formula: &Formula) -> String {
        match formula {
            Formula::Literal { atom, positive } => self.literal(atom, *positive),
            Formula::Equality { left, right, positive } => {
                signed(list("=", [self.term(left), self.term(right)]), *positive)
            }
            Formula::Comparison { relation, left, right, .. } => {
                comparison(*relation, [self.expression(left), self.expression(right)])
            }
            Formula::And(parts) => list("and", parts.iter().map(|part| self.formula(part))),
            Formula::Or(parts) => list("or", parts.iter().map(|part| self.formula(part))),
            Formula::Exists(variables, body) | Formula::Forall(variables, body)
                if variables.first().is_some_and(|&first| self.variables[first].is_lookup()) =>
            {
                self.with_nested_terms(variables, body)
            }
            Formula::Exists(variables, body) => list("exists", [self.declarations(variables), self.formula(body)]),
            Formula::Forall(variables, body) => list("forall", [self.declarations(variables), self.formula(body)]),
        }
    }

    pub(crate) fn trajectory_operator(&self, operator: &Operator) -> String {
        let times = operator.times().into_iter().map(|time| time.units().to_string());
        list(operator.name(), times.chain(operator.formulas().into_iter().map(|formula| self.formula(formula))))
    }

    pub(crate) fn literal(&self, atom: &Atom, positive: bool) -> String {
        signed(atom_text(self.model, atom.predicate, atom.terms.iter().map(|term| self.term(term))), positive)
    }

    /// The `body` has an atom for each of the `lookups`, and then the condition that was written, unless that only asks
    /// whether the last is undefined.
    fn with_nested_terms(&self, lookups: &[VariableId], body: &Formula) -> String {
        let (Formula::And(parts) | Formula::Or(parts)) = body else { return self.formula(body) };
        let (mut variables, mut last) = (self.variables.clone(), String::new());
        for (&variable, part) in lookups.iter().zip(parts) {
            let Formula::Literal { atom, .. } = part else { return self.formula(body) };
            last = Printer { variables: &variables, ..*self }.object_fluent(atom);
            variables[variable].name.clone_from(&last);
        }
        match parts.get(lookups.len()) {
            Some(written) => Printer { variables: &variables, ..*self }.formula(written),
            None => signed(list("=", [&last, "undefined"]), matches!(body, Formula::Or(_))),
        }
    }

    /// The fluent of which the atom gives the value.
    pub(crate) fn object_fluent(&self, atom: &Atom) -> String {
        let arguments = atom.terms.iter().take(self.model.predicates[atom.predicate].arity - 1);
        list(&self.model.predicates[atom.predicate].name, arguments.map(|term| self.term(term)))
    }

    pub(crate) fn fluent(&self, fluent: &Fluent) -> String {
        list(&self.model.functions[fluent.function].name, fluent.terms.iter().map(|term| self.term(term)))
    }

    pub(crate) fn expression(&self, expression: &Expression) -> String {
        match expression {
            Expression::Number(value) => value.to_string(),
            Expression::Fluent(fluent) => self.fluent(fluent),
            Expression::Duration => "?duration".to_owned(),
            Expression::TotalTime => "(total-time)".to_owned(),
            Expression::Binary(operation, left, right) => {
                operated(*operation, [self.expression(left), self.expression(right)])
            }
        }
    }

    /// `(?a - type ?b - type)`.
    pub(crate) fn declarations(&self, variables: &[VariableId]) -> String {
        let declaration = |&id: &VariableId| {
            let Variable { name, type_id } = &self.variables[id];
            format!("{name} - {}", self.model.types[*type_id].name)
        };
        format!("({})", variables.iter().map(declaration).collect::<Vec<_>>().join(" "))
    }

    fn term(&self, term: &Term) -> &str {
        match *term {
            Term::Object(object) => &self.model.objects[object],
            Term::Variable(variable) => match self.bindings.get(variable.index()) {
                Some(&Some(object)) => &self.model.objects[object],
                _ => &self.variables[variable].name,
            },
        }
    }
}

pub(crate) fn comparison(relation: Relation, sides: [String; 2]) -> String {
    let sign = match relation {
        Relation::Less => "<",
        Relation::AtMost => "<=",
        Relation::Equal | Relation::Unequal => "=",
        Relation::AtLeast => ">=",
        Relation::Greater => ">",
    };
    signed(list(sign, sides), relation != Relation::Unequal)
}

pub(crate) fn operated(operation: Operation, [left, right]: [String; 2]) -> String {
    let operator = match operation {
        Operation::Distance if right == "0" => return list("abs", [left]),
        Operation::Distance => return list("abs", [list("-", [left, right])]),
        Operation::Power if right == "0.5" => return list("sqrt", [left]),
        Operation::Power => "^",
        Operation::Minimum => "min",
        Operation::Maximum => "max",
        Operation::Add => "+",
        Operation::Subtract => "-",
        Operation::Multiply => "*",
        Operation::Divide => "/",
    };
    list(operator, [left, right])
}
