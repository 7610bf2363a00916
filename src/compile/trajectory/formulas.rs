//! Builds the formulas that monitors need: complements, and copies in the scope of an action or of the goal.

use crate::base::ids::IdVec;
use crate::pddl::model::{
    Atom, Axiom, Expression, Fluent, Formula, Model, Operation, Predicate, PredicateId, PredicateKind, Term, Variable,
    VariableId,
};

pub(crate) type Variables = IdVec<VariableId, Variable>;

/// The `role` has a space, as no user's name does.
pub(crate) fn add_predicate(model: &mut Model, role: &str, arity: usize, kind: PredicateKind) -> PredicateId {
    let name = format!("{role} {}", model.predicates.len());
    model.predicates.push(Predicate { name, arity, kind })
}

pub(crate) fn literal(atom: &Atom, positive: bool) -> Formula {
    Formula::Literal { atom: atom.clone(), positive }
}

/// None of them is a conjunction itself.
pub(crate) fn conjuncts(formula: Formula) -> Vec<Formula> {
    match formula {
        Formula::And(parts) => parts.into_iter().flat_map(conjuncts).collect(),
        other => vec![other],
    }
}

pub(crate) fn all_of(parts: impl IntoIterator<Item = Formula>) -> Formula {
    <[Formula; 1]>::try_from(parts.into_iter().flat_map(conjuncts).collect::<Vec<_>>())
        .map_or_else(Formula::And, |[only]| only)
}

pub(crate) fn any_of(parts: impl IntoIterator<Item = Formula>) -> Formula {
    let disjuncts = |part| if let Formula::Or(parts) = part { parts } else { vec![part] };
    <[Formula; 1]>::try_from(parts.into_iter().flat_map(disjuncts).collect::<Vec<_>>())
        .map_or_else(Formula::Or, |[only]| only)
}

pub(crate) fn for_all(variables: Vec<VariableId>, body: Formula) -> Formula {
    if variables.is_empty() { body } else { Formula::Forall(variables, body.into()) }
}

pub(crate) fn exists(variables: Vec<VariableId>, body: Formula) -> Formula {
    if variables.is_empty() { body } else { Formula::Exists(variables, body.into()) }
}

/// The formula that holds exactly where this one does not.
///
/// A comparison and its opposite both fail on an undefined value, so one that may meet such a value gets a derived
/// predicate, which can be negated.
pub(crate) fn complement(model: &mut Model, variables: &Variables, formula: &Formula) -> Formula {
    match formula {
        Formula::Literal { atom, positive } => literal(atom, !positive),
        &Formula::Equality { left, right, positive } => Formula::Equality { left, right, positive: !positive },
        Formula::Comparison { relation, left, right, written } => {
            if [left, right].iter().all(|side| is_always_defined(model, variables, side)) {
                let (left, right) = (left.clone(), right.clone());
                Formula::Comparison { relation: relation.opposite(), left, right, written: *written }
            } else {
                literal(&derive(model, variables, formula), false)
            }
        }
        Formula::And(parts) => any_of(parts.iter().map(|part| complement(model, variables, part))),
        Formula::Or(parts) => all_of(parts.iter().map(|part| complement(model, variables, part))),
        Formula::Exists(quantified, body) => for_all(quantified.clone(), complement(model, variables, body)),
        Formula::Forall(quantified, body) => exists(quantified.clone(), complement(model, variables, body)),
    }
}

fn is_always_defined(model: &Model, variables: &Variables, expression: &Expression) -> bool {
    match expression {
        Expression::Number(_) | Expression::Duration => true,
        Expression::Fluent(Fluent { function, terms }) => {
            let ranges: Vec<_> = terms.iter().map(|term| super::observers::range(model, variables, term)).collect();
            let given = model.initial_values.iter().filter(|(fluent, value)| {
                fluent.function == *function
                    && !value.is_nan()
                    && fluent.objects.iter().zip(&ranges).all(|(object, range)| range.binary_search(object).is_ok())
            });
            Some(given.count()) == ranges.iter().try_fold(1_usize, |count, range| count.checked_mul(range.len()))
        }
        Expression::Binary(Operation::Add | Operation::Subtract | Operation::Multiply, left, right) => {
            is_always_defined(model, variables, left) && is_always_defined(model, variables, right)
        }
        _ => false,
    }
}

/// A derived atom that stands for a comparison.
fn derive(model: &mut Model, variables: &Variables, comparison: &Formula) -> Atom {
    let mut free = Vec::new();
    comparison.for_each_expression(&mut |side| side.add_variables(&mut free));
    free.sort_unstable();
    free.dedup();
    let mut own = Variables::default();
    let bound: Vec<_> = free.iter().map(|&it| (it, Term::Variable(own.push(variables[it].clone())))).collect();
    let body = Renaming::new(variables, &mut own, &bound).formula(comparison);
    own.truncate(free.len());
    let predicate = add_predicate(model, "comparison of", free.len(), PredicateKind::Derived);
    let stratum = model.axioms.last().map_or(0, |last| last.stratum + 1);
    model.axioms.push(Axiom { predicate, variables: own, body, stratum });
    Atom { predicate, terms: free.into_iter().map(Term::Variable).collect() }
}

/// Carries formulas from one numbering of variables into another.
pub(crate) struct Renaming {
    terms: IdVec<VariableId, Term>,
    bound: Vec<VariableId>,
}

impl Renaming {
    /// Each variable of `source` that is not `bound` to a term of `target` gets a new one there.
    pub(crate) fn new(source: &Variables, target: &mut Variables, bound: &[(VariableId, Term)]) -> Self {
        let term = |(id, variable): (VariableId, &Variable)| match bound.iter().find(|(other, _)| *other == id) {
            Some(&(_, term)) => term,
            None => Term::Variable(target.push(variable.clone())),
        };
        Self { terms: source.enumerate().map(term).collect(), bound: bound.iter().map(|&(id, _)| id).collect() }
    }

    /// The new variables for those of `quantified` that are not bound.
    pub(crate) fn unbound(&self, quantified: &[VariableId]) -> Vec<VariableId> {
        let unbound = quantified.iter().filter(|variable| !self.bound.contains(variable));
        unbound.filter_map(|&variable| self.terms[variable].variable()).collect()
    }

    pub(crate) fn atom(&self, atom: &Atom) -> Atom {
        Atom { predicate: atom.predicate, terms: atom.terms.iter().map(|&term| self.term(term)).collect() }
    }

    pub(crate) fn formula(&self, formula: &Formula) -> Formula {
        let all = |parts: &[Formula]| parts.iter().map(|part| self.formula(part)).collect();
        match formula {
            Formula::Literal { atom, positive } => Formula::Literal { atom: self.atom(atom), positive: *positive },
            &Formula::Equality { left, right, positive } => {
                Formula::Equality { left: self.term(left), right: self.term(right), positive }
            }
            Formula::Comparison { relation, left, right, written } => {
                let (left, right) = (self.expression(left), self.expression(right));
                Formula::Comparison { relation: *relation, left, right, written: *written }
            }
            Formula::And(parts) => Formula::And(all(parts)),
            Formula::Or(parts) => Formula::Or(all(parts)),
            Formula::Exists(quantified, body) => exists(self.unbound(quantified), self.formula(body)),
            Formula::Forall(quantified, body) => for_all(self.unbound(quantified), self.formula(body)),
        }
    }

    fn expression(&self, expression: &Expression) -> Expression {
        match expression {
            Expression::Fluent(Fluent { function, terms }) => Expression::Fluent(Fluent {
                function: *function,
                terms: terms.iter().map(|&it| self.term(it)).collect(),
            }),
            Expression::Binary(operation, left, right) => {
                Expression::Binary(*operation, self.expression(left).into(), self.expression(right).into())
            }
            Expression::Number(_) | Expression::Duration | Expression::TotalTime => expression.clone(),
        }
    }

    fn term(&self, term: Term) -> Term {
        term.variable().map_or(term, |variable| self.terms[variable])
    }
}
