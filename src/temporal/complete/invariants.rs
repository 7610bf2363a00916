//! What is known beforehand about the literals that steps need `over all`.
//!
//! Events that share a time are searched one after another: ends first, then timed literals and instantaneous steps, then
//! starts. In that order no such literal is ever false within its step, unless steps end by undoing each other's, or start
//! by supplying them.

use super::snaps::{Snaps, TimedId};
use crate::base::ids::{IdVec, Lists};
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::{Endpoint, When};
use crate::task::{ActionId, AtomSet, Literal, Task};

pub(super) struct InvariantTables {
    /// Whether the action may be one of several whose starts supply each other's literals.
    is_in_ring: IdVec<ActionId, bool>,
    /// Whether the start of such an action may make the literal true.
    is_supplied: IdVec<Literal, bool>,
    derived: AtomSet,
    /// When timed literals make each literal false, in order.
    closings: Lists<Literal, TimedId>,
}

/// What an endpoint may make true, under a condition or not.
fn possible_effects(source: &Task, action: ActionId, at: Endpoint) -> impl Iterator<Item = Literal> {
    let conditional = source.conditional_effects(action).iter().filter(move |effect| effect.at == at);
    source.effects(action, at).iter().chain(conditional.flat_map(|effect| &effect.literals)).copied()
}

/// The `over all` literals that the action's own start does not make true in every state.
fn from_others(source: &Task, action: ActionId) -> impl Iterator<Item = Literal> {
    let own = source.effects(action, Endpoint::Start);
    source.conditions(action, When::OverAll).iter().copied().filter(|literal| !own.contains(literal))
}

impl InvariantTables {
    pub(super) fn new(source: &Task, snaps: &Snaps, derived: &AtomSet, stop: &Stop) -> Result<Self, Stopped> {
        // Takes away the actions that need nothing from the starts of the rest, until none does.
        let mut members: Vec<_> = snaps.actions().collect();
        let mut is_supplied = IdVec::filled(true, source.atom_count() * 2);
        loop {
            stop.check()?;
            let count = members.len();
            members.retain(|&action| from_others(source, action).any(|literal| is_supplied[literal]));
            is_supplied.fill(false);
            for literal in members.iter().flat_map(|&action| possible_effects(source, action, Endpoint::Start)) {
                is_supplied[literal] = true;
            }
            if members.len() == count {
                break;
            }
        }
        let mut is_in_ring = IdVec::filled(false, source.action_count());
        members.iter().for_each(|&action| is_in_ring[action] = true);
        let closings = snaps.timed.enumerate().flat_map(|(id, group)| group.literals.iter().map(move |&it| (!it, id)));
        let closings = Lists::grouped(source.atom_count() * 2, closings);
        Ok(Self { is_in_ring, is_supplied, derived: derived.clone(), closings })
    }

    /// Whether the literal may still be false when the action has started, if more happens at the same time.
    pub(super) fn may_follow_start(&self, action: ActionId, literal: Literal) -> bool {
        self.is_in_ring[action] && self.is_supplied[literal]
    }

    pub(super) fn is_derived(&self, literal: Literal) -> bool {
        self.derived.contains(literal.atom())
    }

    /// The literals that must hold just before the action starts.
    pub(super) fn before_start(&self, source: &Task, action: ActionId) -> impl Iterator<Item = Literal> {
        let is_needed = move |literal: &Literal| {
            !self.is_derived(*literal)
                && !self.may_follow_start(action, *literal)
                && possible_effects(source, action, Endpoint::Start).all(|effect| effect != *literal)
        };
        let invariants = source.conditions(action, When::OverAll).iter().copied().filter(is_needed);
        source.conditions(action, When::AtStart).iter().copied().chain(invariants)
    }

    /// The first timed literals from `next` on that undo what the action needs `over all`.
    pub(super) fn closing(&self, source: &Task, action: ActionId, next: TimedId) -> Option<TimedId> {
        let first = |&literal: &Literal| self.closings[literal].iter().copied().find(|&timed| timed >= next);
        source.conditions(action, When::OverAll).iter().filter_map(first).min()
    }
}

/// Whether the end of `ending` is sure to undo what `other` needs `over all`, so that `other` must end no later.
pub(super) fn ends_invariant(source: &Task, ending: ActionId, other: ActionId) -> bool {
    source.conditions(other, When::OverAll).iter().any(|&literal| {
        source.effects(ending, Endpoint::End).contains(&!literal)
            && possible_effects(source, ending, Endpoint::End).all(|effect| effect != literal)
    })
}
