//! Keeps two steps of one ground action from overlapping or touching, by a lock atom for each ground action.
//!
//! A start needs the atom to be false and adds it, and the end deletes it. So an end is mutex with the next start, and the
//! two get a gap. A step that takes no time reads and deletes the atom, which only makes it mutex with its copies.

use super::CompiledModel;
use crate::base::proof::Guarantees;
use crate::base::time::Time;
use crate::pddl::model::{
    Atom, Change, Effect, Endpoint, Expression, Formula, FunctionKind, Model, Predicate, PredicateKind, Relation,
    Schema, Term, When,
};

/// The model whose plans are those without self-overlap. It may lack those in which a step chooses to take no time.
pub(crate) fn compile(source: &Model) -> CompiledModel {
    let (mut model, mut guarantees) = (source.clone(), Guarantees::AllPlans);
    for (id, schema) in source.schemas.enumerate() {
        // No user's name has a space.
        let (name, arity) = (format!("running {}", schema.name), schema.written_parameter_count());
        let predicate = model.predicates.push(Predicate { name, arity, kind: PredicateKind::Changing });
        let lock = Atom { predicate, terms: schema.variables.ids().take(arity).map(Term::Variable).collect() };
        let locked = &mut model.schemas[id];
        locked.conditions.push((When::AtStart, Formula::Literal { atom: lock.clone(), positive: false }));
        model.places.conditions[id].push(source.places.schemas[id]);
        let mut set_lock = |at, positive, conditions: &[Formula]| {
            locked.effects.push(Effect {
                quantified: Vec::new(),
                conditions: conditions.iter().map(|condition| (When::AtStart, condition.clone())).collect(),
                when_place: None,
                at,
                change: Change::Literal { atom: lock.clone(), positive },
            });
        };
        let Some(constraints) = &schema.duration else {
            set_lock(Endpoint::Start, false, &[]);
            continue;
        };
        // The lock makes a step's own ends mutex, so one that can take no time must go without.
        let may_be_instant = !clashes_with_itself(schema)
            && !constraints.iter().any(|(relation, bound)| *relation != Relation::AtMost && is_long(source, bound));
        let doubtful_bounds = (constraints.iter())
            .filter(|(relation, bound)| may_be_instant && *relation != Relation::AtLeast && !is_long(source, bound));
        let mut takes_time = Vec::new();
        for (_, bound) in doubtful_bounds {
            takes_time.push(compare_with_shortest(bound, Relation::AtLeast));
            set_lock(Endpoint::Start, false, &[compare_with_shortest(bound, Relation::Less)]);
        }
        set_lock(Endpoint::Start, true, &takes_time);
        set_lock(Endpoint::End, false, &takes_time);
        let is_free = constraints.iter().all(|(relation, _)| *relation != Relation::Equal);
        if may_be_instant && is_free && may_gain_by_taking_no_time(schema) {
            guarantees = Guarantees::Nothing;
        }
    }
    CompiledModel { model, guarantees }
}

fn compare_with_shortest(bound: &Expression, relation: Relation) -> Formula {
    let right = Expression::Number(Time::SHORTEST_STEP.units());
    Formula::Comparison { relation, left: bound.clone(), right, written: Default::default() }
}

/// Whether a duration is plainly long enough for a start and an end to be two happenings.
fn is_long(model: &Model, duration: &Expression) -> bool {
    let shortest = Time::SHORTEST_STEP.units();
    match duration {
        Expression::Number(number) => *number >= shortest,
        Expression::Fluent(fluent) if model.functions[fluent.function].kind == FunctionKind::Static => {
            model.initial_values.iter().all(|(other, value)| other.function != fluent.function || *value >= shortest)
        }
        _ => false,
    }
}

/// Whether the start and the end of each step are plainly mutex.
fn clashes_with_itself(schema: &Schema) -> bool {
    let changes = |at| schema.effects.iter().filter(move |it| it.at == at && it.is_plain()).map(|it| &it.change);
    let conditions = || schema.conditions.iter().filter(|(when, _)| *when == When::AtStart).map(|(_, it)| it);
    changes(Endpoint::End).any(|change| match change {
        Change::Literal { atom, positive } => {
            conditions().any(|it| matches!(it, Formula::Literal { atom: read, .. } if read == atom))
                || changes(Endpoint::Start).any(
                    |it| matches!(it, Change::Literal { atom: set, positive: sign } if set == atom && sign != positive),
                )
        }
        Change::Numeric { fluent, .. } => {
            let reads = |side: &Expression| {
                side.has_operand(&mut |it| matches!(it, Expression::Fluent(read) if read == fluent))
            };
            schema.duration.iter().flatten().any(|(_, bound)| reads(bound))
                || conditions()
                    .any(|it| matches!(it, Formula::Comparison { left, right, .. } if reads(left) || reads(right)))
        }
    })
}

/// A step that takes no time needs no `over all` condition.
fn may_gain_by_taking_no_time(schema: &Schema) -> bool {
    let mut conditions = schema.effects.iter().flat_map(|effect| &effect.conditions).chain(&schema.conditions);
    schema.tests_duration() || conditions.any(|(when, _)| *when == When::OverAll)
}
