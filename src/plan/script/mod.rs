//! The steps of one plan, instantiated straight from the model, so that its cost does not depend on the task's size.

mod instantiate;
mod mentions;

use crate::ground::task::{AtomId, Comparison, ComparisonId, Condition, Expression, FluentId, Literal, NumericEffect};
use crate::ids::IdVec;
use crate::pddl::model::{Endpoint, GroundAtom, Relation, Update, When};
use crate::plan::partial_order::StepId;

/// Its ids are its own, not a Task's.
#[derive(Default)]
pub(super) struct Script {
    pub(super) steps: IdVec<StepId, GroundStep>,
    pub(super) atoms: IdVec<AtomId, GroundAtom>,
    pub(super) initial_atoms: IdVec<AtomId, bool>,
    pub(super) initial_values: IdVec<FluentId, f64>,
    pub(super) comparisons: IdVec<ComparisonId, Comparison>,
    /// In the order of the model's.
    pub(super) timed_literals: Vec<Literal>,
    /// Left empty by [`Script::new`], like the rules.
    pub(super) goal: Vec<Condition>,
    /// One for each derived atom that the steps or the goal depend on, sorted by stratum.
    pub(super) rules: Vec<Rule>,
}

#[derive(Default)]
pub(super) struct GroundStep {
    /// Left empty by [`Script::new`].
    pub(super) conditions: Vec<(When, Condition)>,
    pub(super) duration: Vec<(Relation, Expression)>,
    pub(super) effects: Vec<GroundEffect>,
    /// What the conditions, those of effects and the duration mention, whether or not the outcome depends on it. PDDL
    /// 2.1 defines mutual exclusion by these.
    pub(super) mentions: Vec<(When, Variable)>,
    /// Whether a condition or an effect reads `?duration`.
    pub(super) reads_duration: bool,
}

pub(super) struct GroundEffect {
    pub(super) conditions: Vec<(When, Condition)>,
    pub(super) at: Endpoint,
    pub(super) change: GroundChange,
}

pub(super) enum GroundChange {
    Literal(Literal),
    Numeric(NumericEffect),
}

pub(super) struct Rule {
    pub(super) head: AtomId,
    pub(super) body: Condition,
    pub(super) stratum: u32,
}

/// A part of the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Variable {
    Atom(AtomId),
    Fluent(FluentId),
}

/// The ways in which one time point uses one variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Access(u8);

impl Access {
    pub(crate) const READ: Self = Self(1);
    const ADD: Self = Self(2);
    const DELETE: Self = Self(4);
    /// An increase or a decrease.
    pub(crate) const SHIFT: Self = Self(8);
    pub(crate) const ASSIGN: Self = Self(16);

    /// That of an effect.
    pub(crate) fn of(literal: Literal) -> Self {
        if literal.is_positive() { Self::ADD } else { Self::DELETE }
    }

    pub(crate) fn of_update(update: Update) -> Self {
        if matches!(update, Update::Increase | Update::Decrease) { Self::SHIFT } else { Self::ASSIGN }
    }

    pub(crate) fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether the two may happen at one time: both only read, only add, only delete or only shift.
    pub(crate) fn commutes_with(self, other: Self) -> bool {
        self == other && self.0.is_power_of_two() && self != Self::ASSIGN
    }

    pub(super) fn reads(self) -> bool {
        self.0 & Self::READ.0 != 0
    }

    pub(crate) fn writes(self) -> bool {
        self != Self::READ
    }
}

impl GroundStep {
    /// Replaces `accesses` with one entry for each variable that the step uses at this endpoint, given the positions of
    /// the effects that fire.
    pub(super) fn accesses(&self, at: Endpoint, fires: impl Fn(usize) -> bool, accesses: &mut Vec<(Variable, Access)>) {
        accesses.clear();
        let mentions = self.mentions.iter().filter(|&&(when, _)| when == conditions_at(at));
        accesses.extend(mentions.map(|&(_, variable)| (variable, Access::READ)));
        for (_, effect) in self.effects.iter().enumerate().filter(|&(index, effect)| effect.at == at && fires(index)) {
            match &effect.change {
                GroundChange::Literal(literal) => accesses.push((Variable::Atom(literal.atom()), Access::of(*literal))),
                GroundChange::Numeric(NumericEffect { update, fluent, value }) => {
                    accesses.push((Variable::Fluent(*fluent), Access::of_update(*update)));
                    for_each_fluent(value, &mut |fluent| accesses.push((Variable::Fluent(fluent), Access::READ)));
                }
            }
        }
        accesses.sort_unstable();
        accesses.dedup_by(|(variable, access), (kept_variable, kept)| {
            let is_repeat = variable == kept_variable;
            if is_repeat {
                *kept = kept.with(*access);
            }
            is_repeat
        });
    }
}

pub(super) fn conditions_at(endpoint: Endpoint) -> When {
    match endpoint {
        Endpoint::Start => When::AtStart,
        Endpoint::End => When::AtEnd,
    }
}

pub(crate) fn for_each_fluent(expression: &Expression, visit: &mut impl FnMut(FluentId)) {
    match expression {
        Expression::Number(_) | Expression::Duration => {}
        Expression::Fluent(fluent) => visit(*fluent),
        Expression::Binary(_, left, right) => {
            for_each_fluent(left, visit);
            for_each_fluent(right, visit);
        }
    }
}
