//! Finds the instances of a monitor that an action can disturb, by unifying its effects with the watched formulas.
//!
//! So a step that moves one crate looks only at the constraints on that crate. To look at more is never wrong.

use super::formulas::{Renaming, Variables};
use super::monitor::Monitor;
use crate::base::ids::Id;
use crate::pddl::model::{
    Change, Expression, Formula, FunctionId, Model, ObjectId, PredicateId, PredicateKind, Schema, Term, Variable,
    VariableId,
};

/// The truth value that a formula may take on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Turn {
    True,
    False,
    Either,
}

/// Some instances of a monitor, in terms of an action's parameters.
#[derive(Default, PartialEq)]
pub(crate) struct Observation {
    bound: Vec<(VariableId, Term)>,
    /// Unless the terms of each pair are equal, the step disturbs none of these instances.
    equal: Vec<[Term; 2]>,
}

/// An [`Observation`] in the scope of its schema.
pub(crate) struct Observer {
    pub(crate) renaming: Renaming,
    pub(crate) quantified: Vec<VariableId>,
    /// The instances for which one of these fails are to be skipped.
    pub(crate) guards: Vec<Formula>,
}

impl Observation {
    /// Adds the variables that it needs to those of the schema.
    pub(crate) fn enter(&self, monitor: &Monitor<'_>, variables: &mut Variables) -> Observer {
        let renaming = Renaming::new(monitor.variables, variables, &self.bound);
        let guards = self.equal.iter().map(|&[left, right]| Formula::Equality { left, right, positive: true });
        Observer { quantified: renaming.unbound(&monitor.quantified), guards: guards.collect(), renaming }
    }

    fn covers(&self, other: &Self) -> bool {
        self.bound.iter().all(|it| other.bound.contains(it)) && self.equal.iter().all(|it| other.equal.contains(it))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Symbol {
    /// With the sign that it has in the formula, or that an effect gives it.
    Predicate(PredicateId, bool),
    Function(FunctionId),
}

/// An atom or a fluent in a watched formula. One that is read through a derived predicate has no terms to match.
type Mention = (Symbol, Vec<Term>);

/// The instances for which a step of `schema` may turn a watched formula that way.
pub(crate) fn observations(model: &Model, schema: &Schema, monitor: &Monitor<'_>, turn: Turn) -> Vec<Observation> {
    let mut mentions = Vec::new();
    for formula in &monitor.watched {
        add_mentions(model, formula, false, &mut mentions);
    }
    let mut found: Vec<Observation> = Vec::new();
    for effect in &schema.effects {
        let (written, terms) = match &effect.change {
            Change::Literal { atom, positive } => (Symbol::Predicate(atom.predicate, *positive), &atom.terms),
            Change::Numeric { fluent, .. } => (Symbol::Function(fluent.function), &fluent.terms),
        };
        for (_, read) in mentions.iter().filter(|(symbol, _)| may_turn(written, *symbol, turn)) {
            let Some(observation) = unify(model, monitor, read, schema, terms) else { continue };
            if !found.iter().any(|other| other.covers(&observation)) {
                found.retain(|other| !observation.covers(other));
                found.push(observation);
            }
        }
    }
    found
}

fn may_turn(written: Symbol, read: Symbol, turn: Turn) -> bool {
    match (written, read) {
        (Symbol::Predicate(predicate, sign), Symbol::Predicate(other, read_sign)) => {
            predicate == other && (turn == Turn::Either || (sign == read_sign) == (turn == Turn::True))
        }
        _ => written == read,
    }
}

fn add_mentions(model: &Model, formula: &Formula, is_in_axiom: bool, mentions: &mut Vec<Mention>) {
    match formula {
        Formula::Literal { atom, positive } if !is_in_axiom && !is_derived(model, atom.predicate) => {
            mentions.push((Symbol::Predicate(atom.predicate, *positive), atom.terms.clone()));
        }
        Formula::Literal { atom, .. } => {
            let either = [true, false].map(|sign| (Symbol::Predicate(atom.predicate, sign), Vec::new()));
            if either.iter().all(|mention| mentions.contains(mention)) {
                return;
            }
            mentions.extend(either);
            for axiom in model.axioms.iter().filter(|axiom| axiom.predicate == atom.predicate) {
                add_mentions(model, &axiom.body, true, mentions);
            }
        }
        Formula::Equality { .. } => {}
        Formula::Comparison { left, right, .. } => {
            for side in [left, right] {
                side.has_operand(&mut |operand| {
                    if let Expression::Fluent(fluent) = operand {
                        let terms = if is_in_axiom { Vec::new() } else { fluent.terms.clone() };
                        mentions.push((Symbol::Function(fluent.function), terms));
                    }
                    false
                });
            }
        }
        Formula::And(parts) | Formula::Or(parts) => {
            parts.iter().for_each(|part| add_mentions(model, part, is_in_axiom, mentions));
        }
        Formula::Exists(_, body) | Formula::Forall(_, body) => add_mentions(model, body, is_in_axiom, mentions),
    }
}

pub(super) fn is_derived(model: &Model, predicate: PredicateId) -> bool {
    model.predicates[predicate].kind == PredicateKind::Derived
}

/// `None` if the terms that are `read` and `written` never name the same objects.
fn unify(
    model: &Model,
    monitor: &Monitor<'_>,
    read: &[Term],
    schema: &Schema,
    written: &[Term],
) -> Option<Observation> {
    let mut observation = Observation::default();
    for (read, written) in read.iter().zip(written) {
        let (wanted, given) = (range(model, monitor.variables, read), range(model, &schema.variables, written));
        let shared = given.iter().filter(|object| wanted.binary_search(object).is_ok()).count();
        if shared == 0 {
            return None;
        }
        if written.variable().is_some_and(|variable| variable.index() >= schema.parameter_count) {
            continue;
        }
        match *read {
            Term::Object(_) if read != written => observation.equal.push([*read, *written]),
            // A parameter of a wider type would stand for instances that do not exist.
            Term::Variable(variable) if monitor.quantified.contains(&variable) && shared == given.len() => {
                match observation.bound.iter().find(|(other, _)| *other == variable) {
                    Some(&(_, earlier)) => observation.equal.push([earlier, *written]),
                    None => observation.bound.push((variable, *written)),
                }
            }
            _ => {}
        }
    }
    Some(observation)
}

/// The objects that a term may stand for, sorted.
pub(super) fn range<'a>(model: &'a Model, variables: &[Variable], term: &'a Term) -> &'a [ObjectId] {
    match term {
        Term::Object(object) => std::slice::from_ref(object),
        Term::Variable(variable) => &model.types[variables[variable.index()].type_id].objects,
    }
}
