//! Turns the timed literals and fluents that a monitor has to see into steps, since only a step can have conditions.

use std::collections::BTreeMap;

use super::made_up::{MadeUpAction, flag, window};
use super::{is_monitored, matters};
use crate::base::time::Time;
use crate::compile::trajectory::formulas::{Variables, all_of, literal};
use crate::pddl::model::{
    Atom, Change, Endpoint, Expression, Fluent, Formula, Model, ObjectId, Term, TimedFluent, TimedLiteral, When,
};
use crate::validate::{Mentions, Pattern, Substitution, Symbol};

/// What the monitors read.
struct Watched(Vec<Pattern>);

impl Watched {
    fn of(model: &Model) -> Self {
        let mut patterns = Vec::new();
        for constraint in model.constraints.iter().filter(|constraint| matters(model, constraint)) {
            let operators = constraint.clauses.iter().map(|clause| &clause.operator).filter(|it| is_monitored(it));
            let mentions = Mentions::of(model, operators.flat_map(|operator| operator.formulas()));
            let unbound = Substitution::new(&constraint.variables, &[]);
            patterns.extend(mentions.iter().map(|mention| mention.pattern(&unbound)));
        }
        Self(patterns)
    }

    fn has_literal(&self, timed: &TimedLiteral) -> bool {
        self.has(Symbol::Predicate(timed.atom.predicate), &timed.atom.objects)
    }

    fn has_fluent(&self, timed: &TimedFluent) -> bool {
        self.has(Symbol::Function(timed.fluent.function), &timed.fluent.objects)
    }

    fn has(&self, symbol: Symbol, objects: &[ObjectId]) -> bool {
        let changed = Pattern { symbol, objects: objects.iter().copied().map(Some).collect() };
        self.0.iter().any(|pattern| pattern.overlaps(&changed))
    }
}

pub(super) fn are_watched(model: &Model) -> bool {
    let watched = Watched::of(model);
    model.timed_literals.iter().any(|it| watched.has_literal(it))
        || model.timed_fluents.iter().any(|it| watched.has_fluent(it))
}

/// The goal needs one step for each time, and a window leaves it no other.
pub(super) fn make_steps(model: &mut Model, source: &Model, gap: Time) {
    let watched = Watched::of(source);
    let terms = |objects: &[ObjectId]| objects.iter().copied().map(Term::Object).collect();
    let mut changes = BTreeMap::<Time, Vec<Change>>::new();
    for timed in model.timed_literals.extract_if(.., |it| watched.has_literal(it)) {
        let atom = Atom { predicate: timed.atom.predicate, terms: terms(&timed.atom.objects) };
        changes.entry(timed.time).or_default().push(Change::Literal { atom, positive: timed.positive });
    }
    for timed in model.timed_fluents.extract_if(.., |it| watched.has_fluent(it)) {
        let fluent = Fluent { function: timed.fluent.function, terms: terms(&timed.fluent.objects) };
        let change = Change::Numeric { update: timed.update, fluent, value: Expression::Number(timed.value) };
        changes.entry(timed.time).or_default().push(change);
    }
    let mut earlier_are_done = Formula::default();
    for (time, changes) in changes {
        let (done, is_time) = (flag(model, &[]), window(model, time - gap, time + gap));
        let action = MadeUpAction::new(&Variables::default(), &[], model.places.goal)
            .needing(When::AtStart, &all_of([earlier_are_done, is_time, literal(&done, false)]))
            .setting(Endpoint::Start, &done, true);
        changes.into_iter().fold(action, MadeUpAction::causing).add_to(model);
        earlier_are_done = literal(&done, true);
    }
    let goal = [model.goal.conjuncts(), earlier_are_done.conjuncts()].concat();
    model.places.goal_conjuncts.resize(goal.len(), model.places.goal);
    model.goal = Formula::And(goal);
}
