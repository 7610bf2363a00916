//! What is wrong with a step itself, rather than with one of its conditions.

use super::facts::Facts;
use super::instances::Instance;
use super::scope::Scope;
use crate::analysis::interval::Interval;
use crate::analysis::reachability::{Defect, Lateness};
use crate::pddl::model::{Change, Effect, Expression, Fluent, Relation, Schema, SchemaId, Update, When};
use crate::task::{ActionId, Literal};

#[derive(Clone, Copy)]
pub(super) enum Flaw<'a> {
    UndoesInvariant(Literal),
    Late(ActionId, Lateness),
    /// With two conditions that are a mutex pair, if there are any.
    Mutex(Option<[Literal; 2]>),
    NoDuration,
    DividesByZero(&'a Expression),
    /// It changes the fluent twice at one time.
    Clash(&'a Fluent),
}

/// Why the instance can never apply, apart from its unmet needs.
pub(super) fn flaw<'a>(facts: &Facts<'a>, id: SchemaId, instance: &Instance) -> Option<Flaw<'a>> {
    let Some(action) = facts.action(id, &instance.scope) else {
        return if instance.unmet.is_empty() {
            why_dropped(facts, &facts.model.schemas[id], &instance.scope)
        } else {
            None
        };
    };
    match facts.reached.defect(action)? {
        Defect::UndoesInvariant(literal) => Some(Flaw::UndoesInvariant(literal)),
        Defect::Late(lateness) => Some(Flaw::Late(action, lateness)),
        Defect::NoDuration => Some(Flaw::NoDuration),
        Defect::Excluded if instance.unmet.is_empty() => Some(Flaw::Mutex(mutex_conditions(facts, action))),
        Defect::Excluded => None,
    }
}

fn mutex_conditions(facts: &Facts, action: ActionId) -> Option<[Literal; 2]> {
    let mutexes = facts.mutexes?;
    let atoms = |when| facts.task.conditions(action, when).iter().copied().filter(|literal| literal.is_positive());
    let together = When::ALL.map(|when| (when, when)).into_iter().chain([(When::OverAll, When::AtEnd)]);
    let mut pairs = together
        .flat_map(|(one, other)| atoms(one).flat_map(move |first| atoms(other).map(move |second| [first, second])));
    pairs.find(|[first, second]| first != second && mutexes.are_mutex(first.atom(), second.atom()))
}

/// Why grounding has left out a step all of whose needs may be met.
fn why_dropped<'a>(facts: &Facts, schema: &'a Schema, scope: &Scope) -> Option<Flaw<'a>> {
    let updates: Vec<NumericChange> = schema.effects.iter().filter_map(NumericChange::if_plain).collect();
    let bounds = schema.duration.iter().flatten();
    let mut expressions = bounds.clone().map(|(_, bound)| bound).chain(updates.iter().map(|update| update.value));
    if let Some(undefined) = expressions.find(|expression| facts.values(expression, scope).is_empty()) {
        return Some(Flaw::DividesByZero(undefined));
    }
    let mut durations = Interval::NOT_NEGATIVE;
    for (relation, bound) in bounds {
        let values = facts.values(bound, scope);
        if *relation != Relation::AtMost {
            durations.least = durations.least.max(values.least);
        }
        if *relation != Relation::AtLeast {
            durations.most = durations.most.min(values.most);
        }
    }
    if durations.is_empty() {
        return Some(Flaw::NoDuration);
    }
    let mut pairs = updates
        .iter()
        .enumerate()
        .flat_map(|(position, first)| updates[..position].iter().map(move |second| (first, second)));
    pairs
        .by_ref()
        .take_while(|_| facts.spend(1))
        .find(|(first, second)| first.clashes_with(second, scope))
        .map(|(first, _)| Flaw::Clash(first.fluent))
}

/// An unconditional numeric effect.
struct NumericChange<'a> {
    effect: &'a Effect,
    update: Update,
    fluent: &'a Fluent,
    value: &'a Expression,
}

impl<'a> NumericChange<'a> {
    fn if_plain(effect: &'a Effect) -> Option<Self> {
        match &effect.change {
            Change::Numeric { update, fluent, value } if effect.is_plain() => {
                Some(Self { effect, update: *update, fluent, value })
            }
            _ => None,
        }
    }

    fn clashes_with(&self, other: &Self, scope: &Scope) -> bool {
        self.effect.at == other.effect.at
            && ![self.update, other.update].contains(&Update::Flow)
            && !(self.update.is_shift() && other.update.is_shift())
            && self.fluent.function == other.fluent.function
            && scope.tuple(&self.fluent.terms).eq(scope.tuple(&other.fluent.terms))
    }
}
