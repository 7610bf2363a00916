//! Settles what happens where two parts of a ground action name the same atom or fluent.

use std::ops::ControlFlow;

use smallvec::SmallVec;

use super::budget::Budget;
use crate::base::ids::Id;
use crate::pddl::model::{Endpoint, Update};
use crate::task::{ActionParts, ConditionalEffect, Expression, Extras, FluentId, Literal, NumericEffect};

/// A break means that the action can never apply, or that the budget is spent.
#[inline]
pub(super) fn normalize(parts: &mut ActionParts, budget: &Budget) -> ControlFlow<()> {
    parts.conditions.iter_mut().for_each(remove_repeats);
    parts.effects.iter_mut().for_each(remove_repeats_and_overridden);
    if parts.extras.effects.is_empty() {
        return ControlFlow::Continue(());
    }
    remove_idle_conditional_effects(parts);
    forbid_clashing_updates(&mut parts.extras, budget)
}

/// Those are the ones that an unconditional effect repeats or overrides.
fn remove_idle_conditional_effects(ActionParts { effects, extras, .. }: &mut ActionParts) {
    let mut certain = effects.each_ref().map(|literals| SmallVec::<[Literal; 16]>::from_slice(literals));
    certain.iter_mut().for_each(|literals| literals.sort_unstable());
    for effect in &mut extras.effects {
        let is_certain = |literal: Literal| certain[effect.at as usize].binary_search(&literal).is_ok();
        remove_repeats_and_overridden(&mut effect.literals);
        effect.literals.retain(|&literal| !is_certain(literal) && (literal.is_positive() || !is_certain(!literal)));
    }
    extras.effects.retain(|effect| !effect.literals.is_empty() || !effect.numeric.is_empty());
}

/// One update of a fluent by an action. The order of the fields puts those that can clash side by side.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct FluentUpdate {
    at: Endpoint,
    fluent: FluentId,
    /// An increase or a decrease.
    is_additive: bool,
    /// Its position among the action's conditional effects.
    effect: usize,
}

/// Only increases and decreases may change one fluent at one time. Where two other updates meet under conditions, an
/// undefined update under the same conditions makes the action inapplicable.
fn forbid_clashing_updates(extras: &mut Extras, budget: &Budget) -> ControlFlow<()> {
    let mut updates = SmallVec::<[FluentUpdate; 8]>::new();
    for (position, effect) in extras.effects.iter().enumerate() {
        updates.extend(effect.numeric.iter().filter(|numeric| !numeric.is_flow()).map(|numeric| FluentUpdate {
            at: effect.at,
            fluent: numeric.fluent,
            is_additive: numeric.update.is_shift(),
            effect: position,
        }));
    }
    updates.sort_unstable();
    for (position, update) in updates.iter().enumerate().filter(|(_, update)| !update.is_additive) {
        let FluentUpdate { at, fluent, .. } = *update;
        for other in updates[position + 1..].iter().take_while(|other| other.at == at && other.fluent == fluent) {
            // A quantified assignment has a pair for every two of its instances.
            budget.proceed()?;
            budget.allocate(2 * size_of::<ConditionalEffect>());
            let (first, second) = (update.effect, other.effect);
            let conditions = [&extras.effects[first].conditions[..], &extras.effects[second].conditions[..]].concat();
            if conditions.is_empty() {
                return ControlFlow::Break(());
            }
            let undefined = NumericEffect { update: Update::Assign, fluent, value: Expression::Number(f64::NAN) };
            extras.effects.push(ConditionalEffect { conditions, at, literals: Vec::new(), numeric: vec![undefined] });
        }
    }
    ControlFlow::Continue(())
}

/// False only if no atom occurs twice. One word of bits settles that for nearly every short list.
#[inline]
fn may_repeat_an_atom(literals: &[Literal]) -> bool {
    let bits = literals.iter().fold(0u64, |bits, literal| bits | 1 << (literal.atom().index() % 64));
    (bits.count_ones() as usize) < literals.len()
}

#[inline]
fn remove_repeats(literals: &mut Vec<Literal>) {
    if may_repeat_an_atom(literals) {
        retain_first_occurrences(literals, |_| false);
    }
}

#[inline]
fn remove_repeats_and_overridden(literals: &mut Vec<Literal>) {
    if may_repeat_an_atom(literals) {
        retain_first_occurrences(literals, |literal| !literal.is_positive());
    }
}

/// Also drops a literal that `yields` if its negation is in the list.
fn retain_first_occurrences(literals: &mut Vec<Literal>, yields: impl Fn(Literal) -> bool) {
    let mut sorted = SmallVec::<[Literal; 16]>::from_slice(literals);
    sorted.sort_unstable();
    sorted.dedup();
    let mut is_seen = SmallVec::<[bool; 16]>::from_elem(false, sorted.len());
    let mut kept = 0;
    for index in 0..literals.len() {
        let literal = literals[index];
        let position = sorted.partition_point(|&other| other < literal);
        let is_overridden = yields(literal) && sorted.binary_search(&!literal).is_ok();
        if !is_seen[position] && !is_overridden {
            is_seen[position] = true;
            literals[kept] = literal;
            kept += 1;
        }
    }
    literals.truncate(kept);
}
