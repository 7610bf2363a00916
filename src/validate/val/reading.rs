//! How VAL computes and compares numbers, and which comparisons it looks at.

use std::cell::{OnceCell, RefCell};

use rustc_hash::FxHashSet;

use super::is_deferred;
use super::rounding::RoundingErrors;
use crate::pddl::model::{
    Change, Effect, Expression, Formula, Model, Operation, PredicateKind, Relation, Schema, Update,
};
use crate::pddl::print::comparison;
use crate::validate::derived::Derivations;
use crate::validate::quantifiers::{Instances, has_leaf};
use crate::validate::state::State;
use crate::validate::substitution::{AtomKey, Substitution};

/// VAL takes a comparison to hold of two values that are this close, whatever its `-t` is. The exception is one
/// `over all` that has no quantifier around it.
pub(crate) const VAL_EQUALITY_MARGIN: f64 = 1e-4;

/// Whether this is a comparison that was written under a negation, and has the opposite relation for it.
pub(crate) fn is_negated_comparison(formula: &Formula) -> bool {
    matches!(formula, Formula::Comparison { written, .. } if written.is_negated)
}

/// Whether this is a comparison under a quantifier of its own condition or rule.
pub(crate) fn is_quantified_comparison(formula: &Formula) -> bool {
    matches!(formula, Formula::Comparison { written, .. } if written.is_quantified)
}

fn is_in_negated_disjunction(formula: &Formula) -> bool {
    matches!(formula, Formula::Comparison { written, .. } if written.is_in_negated_disjunction)
}

pub(super) fn is_derived_atom(model: &Model, formula: &Formula) -> bool {
    matches!(formula, Formula::Literal { atom, .. } if model.predicates[atom.predicate].kind == PredicateKind::Derived)
}

pub(super) fn is_comparison(formula: &Formula) -> bool {
    matches!(formula, Formula::Comparison { .. })
}

/// Makes a [`State`] answer as VAL would, and keeps what a message needs to say why.
#[derive(Default)]
pub(in crate::validate) struct ValReading {
    /// VAL compares exactly in `over all` conditions, except under a quantifier.
    pub(in crate::validate) is_in_invariant: bool,
    /// A clause that says why VAL would have stopped by now, if it would.
    error: OnceCell<String>,
    /// A clause that says where this reading last parted from the validator's own.
    latest_difference: RefCell<Option<String>>,
    /// A sentence on the first condition whose outcome in VAL cannot be foreseen.
    doubt: OnceCell<String>,
    rounding_errors: RoundingErrors,
}

impl ValReading {
    pub(in crate::validate) fn error(&self) -> Option<&str> {
        self.error.get().map(String::as_str)
    }

    pub(super) fn doubt(&self) -> Option<&str> {
        self.doubt.get().map(String::as_str)
    }

    pub(super) fn latest_difference(&self) -> Option<String> {
        self.latest_difference.borrow().clone()
    }

    pub(super) fn note_error(&self, clause: impl FnOnce() -> String) {
        self.error.get_or_init(clause);
    }

    pub(super) fn note_doubt(&self, sentence: impl FnOnce() -> String) {
        self.doubt.get_or_init(sentence);
    }

    fn note_difference(&self, clause: String) {
        self.latest_difference.replace(Some(clause));
    }

    /// The value of a number in the files. VAL keeps the last 32 bits of one that has no decimal point.
    pub(in crate::validate) fn number(&self, model: &Model, written: f64) -> f64 {
        if !model.long_integers.contains(&(written as i64)) {
            return written;
        }
        let read = f64::from(written as i64 as i32);
        self.note_difference(format!("it reads {written} as {read}, unless that is written {written}.0"));
        read
    }

    /// Nothing is rounded, and a division by zero gives an infinity.
    pub(in crate::validate) fn operate(operation: Operation, left: f64, right: f64) -> f64 {
        match operation {
            Operation::Add => left + right,
            Operation::Subtract => left - right,
            Operation::Multiply => left * right,
            Operation::Divide => left / right,
            _ => operation.apply(left, right),
        }
    }

    pub(in crate::validate) fn update(update: Update, old: f64, value: f64) -> f64 {
        match update {
            Update::Assign => value,
            Update::Increase | Update::Flow => old + value,
            Update::Decrease => old - value,
            Update::ScaleUp => old * value,
            Update::ScaleDown => old / value,
        }
    }

    /// The truth of a formula that is a comparison.
    pub(in crate::validate) fn compare(&self, state: &State<'_>, leaf: &Formula, bindings: &Substitution<'_>) -> bool {
        let Formula::Comparison { relation, left, right, .. } = leaf else { return false };
        let is_negated = is_negated_comparison(leaf);
        let written = if is_negated { relation.opposite() } else { *relation };
        let text = || comparison(written, [left, right].map(|side| bindings.printer(state.model).expression(side)));
        self.require_values(state, left, bindings, &text);
        self.require_values(state, right, bindings, &text);

        if self.rounding_errors.may_decide(state, [left, right], bindings) {
            self.note_doubt(|| {
                format!(
                    "VAL would compute with more digits, and may reject this plan: the values behind {} grow too large \
                     for 64 bits to tell its sides apart.",
                    text()
                )
            });
        }
        let (left, right) = (state.value(left, bindings), state.value(right, bindings));
        let has_margin = !self.is_in_invariant || is_quantified_comparison(leaf);
        let is_near = has_margin && (left - right).abs() <= VAL_EQUALITY_MARGIN;
        let written_holds = is_near || holds_exactly(written, left, right);
        let holds = written_holds != is_negated;
        if holds != relation.holds(left, right) || !(left - right).is_finite() {
            let why = match (left - right).is_finite() {
                false => "though it divides by zero or overflows".to_owned(),
                true if is_near => format!("since the sides, {left} and {right}, are within {VAL_EQUALITY_MARGIN}"),
                true => format!("since it does not round the sides, {left} and {right}"),
            };
            self.note_difference(format!("it takes {} to be {written_holds}, {why}", text()));
        }
        holds
    }

    /// Notes an error if a fluent in the expression has no value. `whole` names what the expression is part of.
    pub(in crate::validate) fn require_values(
        &self,
        state: &State<'_>,
        expression: &Expression,
        bindings: &Substitution<'_>,
        whole: &dyn Fn() -> String,
    ) {
        match expression {
            Expression::Fluent(fluent) if !state.values.contains_key(&bindings.fluent(fluent)) => {
                let name = || bindings.printer(state.model).fluent(fluent);
                self.note_error(|| format!("it evaluates {}, in which {} has no value", whole(), name()));
            }
            Expression::Binary(_, left, right) => {
                self.require_values(state, left, bindings, whole);
                self.require_values(state, right, bindings, whole);
            }
            _ => {}
        }
    }

    /// Evaluates every comparison in a formula and in the rules under it, as VAL does for an `over all` condition even
    /// where the other parts decide it.
    pub(in crate::validate) fn evaluate_all<'a>(
        &self,
        state: &State<'a>,
        formula: &Formula,
        bindings: &mut Substitution<'_>,
        derived: &Derivations<'a>,
    ) {
        let (mut waiting, mut seen) = (Vec::new(), FxHashSet::default());
        self.evaluate_leaves(state, formula, bindings, &mut waiting);
        if waiting.is_empty() || !state.model.axioms.iter().any(|axiom| has_leaf(&axiom.body, &is_comparison)) {
            return;
        }
        while let Some(atom) = waiting.pop() {
            if seen.insert(atom.clone()) {
                for (axiom, mut bindings) in derived.rules_for(&atom) {
                    self.evaluate_leaves(state, &axiom.body, &mut bindings, &mut waiting);
                }
            }
        }
    }

    fn evaluate_leaves(
        &self,
        state: &State<'_>,
        formula: &Formula,
        bindings: &mut Substitution<'_>,
        derived_atoms: &mut Vec<AtomKey>,
    ) {
        match formula {
            _ if Self::is_simple(state.model, formula) => {}
            Formula::Literal { atom, .. } => derived_atoms.push(bindings.atom(atom)),
            Formula::Equality { .. } | Formula::Comparison { .. } => _ = self.compare(state, formula, bindings),
            Formula::And(parts) | Formula::Or(parts) => {
                for part in parts {
                    self.evaluate_leaves(state, part, bindings, derived_atoms);
                }
            }
            Formula::Exists(quantified, body) | Formula::Forall(quantified, body) => {
                let is_existential = matches!(formula, Formula::Exists(..));
                let mut instances = Instances::new(state.model, bindings, quantified, [&**body], is_existential);
                instances.skip_only_if_wide();
                while state.next_instance(&mut instances, bindings) {
                    self.evaluate_leaves(state, body, bindings, derived_atoms);
                }
            }
        }
    }

    /// Whether a formula has no comparison and no derived atom.
    pub(super) fn is_simple(model: &Model, formula: &Formula) -> bool {
        !has_leaf(formula, &|leaf| is_comparison(leaf) || is_derived_atom(model, leaf))
    }

    pub(super) fn is_numeric_quantifier(formula: &Formula) -> bool {
        matches!(formula, Formula::Exists(..) | Formula::Forall(..)) && has_leaf(formula, &is_comparison)
    }

    /// Whether VAL is sure to make its first pass over a conjunction. It makes none over a negated `or` or `imply`, and
    /// only comparisons remember that they stood in one.
    pub(super) fn has_first_pass<'f>(parts: impl Iterator<Item = &'f Formula> + Clone) -> bool {
        let has = |is_wanted: fn(&Formula) -> bool| parts.clone().any(|part| has_leaf(part, &is_wanted));
        has(is_comparison) && !has(is_in_negated_disjunction)
    }

    /// VAL's first pass over a conjunction tests the simple parts, and works out the quantifiers over comparisons.
    pub(super) fn fails_in_first_pass<'f, 'a>(
        state: &State<'a>,
        parts: impl Iterator<Item = &'f Formula>,
        bindings: &mut Substitution<'_>,
        derived: &mut Derivations<'a>,
    ) -> bool {
        let mut tested = parts.filter(|part| Self::is_simple(state.model, part) || Self::is_numeric_quantifier(part));
        tested.any(|part| !state.holds(part, bindings, derived))
    }

    /// Whether VAL finds a conjunction false before it goes through the parts in order. It makes its first pass,
    /// and tries comparisons before derived atoms, but not in what was written as a negated disjunction.
    pub(in crate::validate) fn fails_early<'f, 'a>(
        state: &State<'a>,
        parts: impl Iterator<Item = &'f Formula> + Clone,
        bindings: &mut Substitution<'_>,
        derived: &mut Derivations<'a>,
    ) -> bool {
        let mut numeric = parts.clone().filter(|part| has_leaf(part, &is_comparison));
        if numeric.clone().next().is_none() {
            return false;
        }
        if Self::has_first_pass(parts.clone()) && Self::fails_in_first_pass(state, parts.clone(), bindings, derived) {
            return true;
        }
        let has_rules = |part: &Formula| has_leaf(part, &|leaf| is_derived_atom(state.model, leaf));
        parts.clone().any(has_rules) && numeric.any(|part| !has_rules(part) && !state.holds(part, bindings, derived))
    }

    /// VAL applies a deferred effect under a `forall` whatever its conditions are.
    pub(in crate::validate) fn ignores_conditions(effect: &Effect) -> bool {
        is_deferred(effect) && !effect.quantified.is_empty()
    }

    /// Notes how VAL misreads an effect that fires, if it does, and returns the bindings for its value. In a deferred
    /// effect VAL takes `?duration` to be zero.
    pub(in crate::validate) fn apply<'a>(
        &self,
        state: &State<'_>,
        schema: &Schema,
        effect: &Effect,
        given: &Substitution<'a>,
    ) -> Substitution<'a> {
        if Self::ignores_conditions(effect) {
            let action = &schema.name;
            self.note_difference(format!(
                "it ignores the conditions under a `forall` of the end effects of `{action}`"
            ));
        }
        let mut bindings = given.clone();
        if let Change::Numeric { value, .. } = &effect.change
            && is_deferred(effect)
            && value.has_operand(&mut |operand| *operand == Expression::Duration)
        {
            self.note_difference("it takes `?duration` to be 0 in an effect that has an earlier condition".to_owned());
            bindings.duration = Some(0.0);
        }
        if let Change::Numeric { update, fluent, value } = &effect.change {
            self.rounding_errors.note_update(state, (*update, bindings.fluent(fluent), value), &bindings);
        }
        bindings
    }
}

fn holds_exactly(relation: Relation, left: f64, right: f64) -> bool {
    match relation {
        Relation::Less => left < right,
        Relation::AtMost => left <= right,
        Relation::Equal => left == right,
        Relation::Unequal => left != right,
        Relation::AtLeast => left >= right,
        Relation::Greater => left > right,
    }
}
