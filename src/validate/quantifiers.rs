//! Goes through the instances of a quantifier, and skips those that cannot matter.
//!
//! Variables are bound one at a time. In a *wide* quantifier each takes its objects from the atoms that the body needs,
//! as in a database join, so the cost follows the number of those atoms and not the number of tuples.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::atom_set::AtomSet;
use super::candidates::{CandidateFinder, Candidates, DEEPEST_UNFOLDING, Knowledge};
use super::substitution::Substitution;
use crate::base::stop::Stop;
use crate::pddl::model::{Atom, Change, Effect, Expression, Formula, Model, ObjectId, Term, VariableId};

/// A quantifier is wide if it has more tuples than this, counting those of the quantifiers within it. Up to here,
/// trying every tuple takes well under a millisecond, and a causal link for each can still be listed.
pub(crate) const MOST_NARROW_TUPLES: usize = 1024;

/// In a state, a variable with more objects than this is worth a search of the atoms even in a narrow quantifier. The
/// value is an estimate of how many tests one search costs.
const MOST_OBJECTS_TO_TRY_BLINDLY: usize = 16;

/// A cursor over the instances of a quantifier in which some formulas may all have one truth value. It yields each of
/// those, in lexicographic order, and perhaps others. Of the instances of a wide quantifier that differ only in a
/// variable that nothing uses, it yields one.
#[derive(Clone)]
pub(crate) struct Instances<'a> {
    variables: SmallVec<[VariableId; 4]>,
    unused_variables: SmallVec<[VariableId; 4]>,
    formulas: SmallVec<[&'a Formula; 2]>,
    value: bool,
    /// Must be true as well.
    needed_atom: Option<&'a Atom>,
    is_wide: bool,
    /// One for each of the first variables.
    choices: SmallVec<[Choice<'a>; 2]>,
    /// Whether the bindings so far are yet to be extended or yielded.
    is_fresh: bool,
}

/// The objects that one variable goes through.
#[derive(Clone)]
struct Choice<'a> {
    objects: Cow<'a, [ObjectId]>,
    next: usize,
}

impl<'a> Instances<'a> {
    /// Those in which every one of `formulas` may have the truth value `value`.
    pub(crate) fn new(
        model: &Model,
        bindings: &Substitution<'_>,
        quantified: &[VariableId],
        formulas: impl IntoIterator<Item = &'a Formula>,
        value: bool,
    ) -> Self {
        let formulas: SmallVec<[_; 2]> = formulas.into_iter().collect();
        let is_wide = !quantified.is_empty()
            && tuple_count(model, bindings, quantified, formulas.iter().copied()) > MOST_NARROW_TUPLES;
        let mut unused_variables = SmallVec::new();
        if is_wide {
            let is_used = |variable| formulas.iter().any(|formula| uses_variable(formula, variable));
            unused_variables.extend(quantified.iter().copied().filter(|&variable| !is_used(variable)));
        }
        let (variables, choices) = (SmallVec::from_slice(quantified), SmallVec::new());
        Self { variables, unused_variables, formulas, value, needed_atom: None, is_wide, choices, is_fresh: true }
    }

    /// Those in which an effect's conditions may hold.
    pub(crate) fn of_effect(model: &Model, bindings: &Substitution<'_>, effect: &'a Effect) -> Self {
        let conditions = effect.conditions.iter().map(|(_, formula)| formula);
        let mut instances = Self::new(model, bindings, &effect.quantified, conditions, true);
        match &effect.change {
            Change::Literal { atom, .. } => {
                instances.unused_variables.retain(|variable| !atom.terms.contains(&Term::Variable(*variable)));
            }
            // An increase counts once for each tuple.
            Change::Numeric { .. } => instances.unused_variables.clear(),
        }
        instances
    }

    pub(crate) fn is_wide(&self) -> bool {
        self.is_wide
    }

    /// For a quantifier that is narrow by itself, but lies within a wide one.
    pub(crate) fn treat_as_wide(&mut self) {
        self.is_wide = true;
    }

    /// Also skips instances in which this atom is false.
    pub(crate) fn require_atom(&mut self, atom: &'a Atom) {
        self.needed_atom = Some(atom);
    }

    /// Skips by these formulas in place of the first ones.
    pub(super) fn require_only(&mut self, formulas: impl Iterator<Item = &'a Formula>, value: bool) {
        self.formulas = formulas.collect();
        self.value = value;
    }

    /// Has a narrow quantifier yield all its instances.
    pub(super) fn skip_only_if_wide(&mut self) {
        if !self.is_wide {
            self.formulas.clear();
        }
    }

    /// Yields even those instances that differ only in a variable that nothing uses.
    pub(super) fn keep_unused_variables(&mut self) {
        self.unused_variables.clear();
    }

    /// Leaves the other variables as they are.
    pub(super) fn bind_only(&mut self, is_wanted: impl Fn(VariableId) -> bool) {
        self.variables.retain(|variable| is_wanted(*variable));
    }

    /// Binds the next instance. Once there is none, or `stop` is requested, it unbinds the variables and returns false.
    pub(crate) fn advance(
        &mut self,
        atoms: &AtomSet<'a>,
        knowledge: Knowledge,
        bindings: &mut Substitution<'_>,
        stop: &Stop,
    ) -> bool {
        while !stop.is_requested() {
            if self.is_fresh {
                self.is_fresh = false;
                let variable = self.variables.get(self.choices.len()).copied();
                let unfoldings = if self.is_wide { DEEPEST_UNFOLDING } else { 0 };
                let finder =
                    CandidateFinder { atoms, knowledge, variable, bindings, searches: self.is_wide, unfoldings };
                match variable {
                    Some(variable) => {
                        let domain = bindings.domain(atoms.model(), variable);
                        self.choices.push(Choice { objects: self.objects_to_try(variable, domain, finder), next: 0 });
                    }
                    // Reachability has no other test of an instance, while a state can evaluate it.
                    None if knowledge == Knowledge::ReachableAtoms && self.candidates(finder).cost() == 0 => {}
                    None => return true,
                }
            }
            let depth = self.choices.len();
            let Some(choice) = self.choices.last_mut() else { return false };
            let object = choice.objects.get(choice.next).copied();
            choice.next += 1;
            bindings.objects[self.variables[depth - 1]] = object;
            if object.is_some() {
                self.is_fresh = true;
            } else {
                self.choices.pop();
            }
        }
        self.abandon(bindings);
        false
    }

    /// Unbinds the variables, for a caller that does not go on to the end.
    pub(crate) fn abandon(&self, bindings: &mut Substitution<'_>) {
        for &variable in &self.variables {
            bindings.objects[variable] = None;
        }
    }

    fn candidates<'set>(&self, finder: CandidateFinder<'set, '_>) -> Candidates<'set> {
        let of_formulas = self.formulas.iter().map(|formula| finder.of_formula(formula, self.value));
        Candidates::meeting_all(of_formulas.chain(self.needed_atom.map(|atom| finder.of_atom(atom, true))))
    }

    fn objects_to_try(
        &self,
        variable: VariableId,
        domain: &'a [ObjectId],
        mut finder: CandidateFinder<'_, '_>,
    ) -> Cow<'a, [ObjectId]> {
        if self.unused_variables.contains(&variable) {
            return domain[..domain.len().min(1)].into();
        }
        finder.searches |= finder.knowledge == Knowledge::PresentState && domain.len() > MOST_OBJECTS_TO_TRY_BLINDLY;
        if !finder.searches && self.choices.is_empty() {
            return domain.into();
        }
        let candidates = self.candidates(finder);
        // A wrong object for the last variable costs one test, and so no more than scanning a row.
        if self.variables.last() == Some(&variable) && candidates.cost() >= domain.len() {
            return domain.into();
        }
        let Some(mut objects) = candidates.listed() else { return domain.into() };
        objects.retain(|object| domain.binary_search(object).is_ok());
        objects.into()
    }
}

/// The tuples of some variables, times those of the widest quantifier in their scope.
fn tuple_count<'f>(
    model: &Model,
    bindings: &Substitution<'_>,
    quantified: &[VariableId],
    scope: impl Iterator<Item = &'f Formula>,
) -> usize {
    let within = scope.map(|formula| match formula {
        Formula::And(parts) | Formula::Or(parts) => tuple_count(model, bindings, &[], parts.iter()),
        Formula::Exists(inner, body) | Formula::Forall(inner, body) => {
            tuple_count(model, bindings, inner, std::slice::from_ref(&**body).iter())
        }
        Formula::Literal { .. } | Formula::Equality { .. } | Formula::Comparison { .. } => 1,
    });
    let domain_sizes = quantified.iter().map(|&variable| bindings.domain(model, variable).len());
    domain_sizes.fold(within.fold(1, usize::max), usize::saturating_mul)
}

/// Whether `test` holds of some literal, equality or comparison in the formula.
pub(super) fn has_leaf(formula: &Formula, test: &impl Fn(&Formula) -> bool) -> bool {
    match formula {
        Formula::And(parts) | Formula::Or(parts) => parts.iter().any(|part| has_leaf(part, test)),
        Formula::Exists(_, body) | Formula::Forall(_, body) => has_leaf(body, test),
        Formula::Literal { .. } | Formula::Equality { .. } | Formula::Comparison { .. } => test(formula),
    }
}

pub(crate) fn uses_variable(formula: &Formula, variable: VariableId) -> bool {
    let term = Term::Variable(variable);
    let mut is_user = |operand: &Expression| matches!(operand, Expression::Fluent(it) if it.terms.contains(&term));
    match formula {
        Formula::Literal { atom, .. } => atom.terms.contains(&term),
        Formula::Equality { left, right, .. } => *left == term || *right == term,
        Formula::Comparison { left, right, .. } => left.has_operand(&mut is_user) || right.has_operand(&mut is_user),
        Formula::And(parts) | Formula::Or(parts) => parts.iter().any(|part| uses_variable(part, variable)),
        Formula::Exists(_, body) | Formula::Forall(_, body) => uses_variable(body, variable),
    }
}
