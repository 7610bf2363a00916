//! The snaps as a task without time, from which relaxed plans come.
//!
//! Only its delete relaxation means anything. Whatever a path of events can reach is reachable there, so its dead ends are
//! true ones. A fluent that a state knows only as an interval becomes two, one for each bound.
//!
//! A continuous effect makes its whole change at the start. That start also needs its *supplies*: the step's own `over all`
//! comparisons must hold after that change. Others might supply the step while it runs, so a dead end is a true one only if
//! it remains with that need waived.

use super::flows::Intervals;
use super::invariants::InvariantTables;
use super::snaps::{Snap, Snaps, TimedId};
use super::state::SnapState;
use crate::base::ids::{Id, IdVec};
use crate::base::proof::Guarantees;
use crate::base::stop::{Stop, Stopped};
use crate::base::time::MAX_TIME;
use crate::heuristic::PreparedTask;
use crate::pddl::model::{Endpoint, Operation, Relation, Update, When};
use crate::task::directions::{Directions, directions_in};
use crate::task::{
    ActionId, ActionParts, AtomId, AtomSet, Axiom, Comparison, Condition, ConditionalEffect, Expression, FluentId,
    Literal, NumericEffect, State, Task,
};

/// The atoms by which the relaxed task follows a durative action.
#[derive(Clone, Copy, Default)]
struct Progress {
    /// What its end needs.
    may_end: AtomId,
    /// A goal, which its end gives.
    is_idle: AtomId,
}

/// What the relaxed task has besides the atoms and fluents of the temporal one.
struct Additions {
    progress: IdVec<ActionId, Progress>,
    /// Holds when the timed literals of that time are next. The last holds after them all.
    is_next: IdVec<TimedId, AtomId>,
    waives_supplies: AtomId,
    /// The upper bound of each loose fluent, which itself holds the lower one.
    upper_bounds: IdVec<FluentId, Option<FluentId>>,
}

pub(super) struct Relaxation {
    /// Its actions have the ids of the snaps.
    pub(super) prepared: PreparedTask,
    additions: Additions,
    /// With every action idle, and no other atom.
    blank: State,
}

impl Relaxation {
    pub(super) fn new(
        source: &Task,
        snaps: &Snaps,
        invariants: &InvariantTables,
        is_loose: &IdVec<FluentId, bool>,
        stop: &Stop,
    ) -> Result<Self, Stopped> {
        let mut task = source.with_only_its_variables();
        task.guarantees = Guarantees::Nothing;
        let mut progress = IdVec::filled(Progress::default(), source.action_count());
        let mut idle = Vec::new();
        for action in snaps.actions().filter(|&action| source.duration(action).is_some()) {
            progress[action] = Progress { may_end: new_atom(&mut task), is_idle: new_atom(&mut task) };
            idle.push(progress[action].is_idle);
        }
        let is_next: IdVec<TimedId, _> = (0..=snaps.timed.len()).map(|_| new_atom(&mut task)).collect();
        let waives_supplies = new_atom(&mut task);
        let upper_bound = |(fluent, &is_loose): (FluentId, &bool)| {
            is_loose.then(|| task.push_fluent(Id::new(0), &[], source.initial_values[fluent]))
        };
        let additions = Additions {
            progress,
            is_next,
            waives_supplies,
            upper_bounds: is_loose.enumerate().map(upper_bound).collect(),
        };
        task.initial_atoms = [&source.initial_atoms, &idle, &(*additions.is_next)[..1]].concat();

        let mut builder = Builder { source, additions: &additions, task, parts: ActionParts::default(), action: None };
        builder.task.goal = source.goal.iter().map(|goal| builder.condition(goal)).collect();
        builder.task.goal.extend(idle.iter().map(|&atom| Condition::Literal(Literal::of(atom, true))));
        let axiom = |axiom: &Axiom| Axiom { head: axiom.head, body: builder.condition(&axiom.body) };
        builder.task.axioms = source.axioms.iter().map(axiom).collect();
        for &snap in snaps.kinds.iter() {
            stop.check()?;
            builder.add_snap(snap, snaps, invariants);
        }

        let task = builder.task;
        let mut blank = State { atoms: AtomSet::empty(&task), values: task.initial_values.clone() };
        idle.iter().for_each(|&atom| blank.atoms.insert(atom));
        Ok(Self { prepared: PreparedTask::new(task), additions, blank })
    }

    /// Makes `relaxed` stand for `state`, with these values.
    pub(super) fn translate(&self, state: &SnapState, values: &Intervals, relaxed: &mut State) {
        let Additions { progress, is_next, upper_bounds, .. } = &self.additions;
        relaxed.atoms.words.clone_from(&self.blank.atoms.words);
        relaxed.atoms.words.iter_mut().zip(&state.atoms.words).for_each(|(word, atoms)| *word |= atoms);
        relaxed.atoms.insert(is_next[state.next_timed]);
        for step in &state.running {
            relaxed.atoms.insert(progress[step.action].may_end);
            relaxed.atoms.remove(progress[step.action].is_idle);
        }
        state.crowds.iter().for_each(|&action| relaxed.atoms.insert(progress[action].may_end));
        for (fluent, value) in values.enumerate() {
            let (least, most) = if value.is_empty() { (f64::NAN, f64::NAN) } else { (value.least, value.most) };
            relaxed.values[fluent] = least;
            if let Some(upper) = upper_bounds[fluent] {
                relaxed.values[upper] = most;
            }
        }
    }

    pub(super) fn waive_supplies(&self, relaxed: &mut State) {
        relaxed.atoms.insert(self.additions.waives_supplies);
    }

    pub(super) fn blank_state(&self) -> State {
        self.blank.clone()
    }
}

fn new_atom(task: &mut Task) -> AtomId {
    task.push_atom(Id::new(0), &[])
}

fn whole_change(flow: &NumericEffect) -> Expression {
    Expression::binary(Operation::Multiply, flow.value.clone(), Expression::Duration)
}

/// The value of an expression at the end of a step, if only the step's own flows change it.
fn after_flows(expression: &Expression, source: &Task, action: ActionId) -> Expression {
    match expression {
        Expression::Fluent(fluent) => {
            let changes = source.flows(action).filter(|flow| flow.fluent == *fluent).map(whole_change);
            changes.fold(expression.clone(), |sum, change| Expression::binary(Operation::Add, sum, change))
        }
        Expression::Binary(operation, left, right) => {
            Expression::binary(*operation, after_flows(left, source, action), after_flows(right, source, action))
        }
        _ => expression.clone(),
    }
}

/// One of the two bounds of an interval.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Lower,
    Upper,
}

impl Side {
    fn flipped_if(self, is_flipped: bool) -> Self {
        if is_flipped == (self == Self::Lower) { Self::Upper } else { Self::Lower }
    }
}

struct Builder<'a> {
    source: &'a Task,
    additions: &'a Additions,
    task: Task,
    /// The snap being built, and its action.
    parts: ActionParts,
    action: Option<ActionId>,
}

impl Builder<'_> {
    fn add_snap(&mut self, snap: Snap, snaps: &Snaps, invariants: &InvariantTables) {
        let (source, positive) = (self.source, |atom| Literal::of(atom, true));
        match snap {
            Snap::Timed(timed) => {
                let is_next = &self.additions.is_next;
                self.parts.conditions[0].push(positive(is_next[timed]));
                self.parts.effects[0].push(positive(is_next[TimedId::new(timed.index() + 1)]));
                self.parts.effects[0].extend(&snaps.timed[timed].literals);
                let numeric: Vec<_> = snaps.timed[timed].changes.iter().flat_map(|it| self.changes(it)).collect();
                if !numeric.is_empty() {
                    self.parts.extras.effects.push(ConditionalEffect::always(numeric));
                }
            }
            Snap::Start(action) => {
                self.parts.conditions[0].extend(invariants.before_start(source, action));
                let may_end = positive(self.additions.progress[action].may_end);
                self.parts.effects[0].extend(source.duration(action).map(|_| may_end));
                self.add_endpoint(action, Endpoint::Start);
                self.add_supplies(action);
            }
            Snap::End(action) => {
                let Progress { may_end, is_idle } = self.additions.progress[action];
                self.parts.conditions[0].push(positive(may_end));
                self.parts.conditions[0].extend(source.conditions(action, When::OverAll));
                self.parts.conditions[0].extend(source.conditions(action, When::AtEnd));
                self.parts.effects[0].push(positive(is_idle));
                self.add_endpoint(action, Endpoint::End);
            }
        }
        self.parts.conditions[0].sort_unstable();
        self.parts.conditions[0].dedup();
        self.parts.cost = 1.0;
        let schema = snap.endpoint().map_or(Id::new(0), |(action, _)| source.schema(action));
        self.task.push_action(schema, &[], &mut self.parts);
        self.parts.clear();
    }

    fn add_endpoint(&mut self, action: ActionId, at: Endpoint) {
        self.action = Some(action);
        self.parts.effects[0].extend(self.source.effects(action, at));
        let Some(extras) = self.source.extras(action) else { return };
        let is_here = |when: When| (when == When::AtStart) == (at == Endpoint::Start);
        self.parts.extras.conditions = self.conditions(&extras.conditions, is_here);
        for effect in extras.effects.iter().filter(|effect| effect.at == at) {
            let conditions = self.conditions(&effect.conditions, |when| when == at.when());
            let numeric = effect.numeric.iter().flat_map(|change| self.changes(change)).collect();
            let literals = effect.literals.clone();
            self.parts.extras.effects.push(ConditionalEffect { conditions, at: Endpoint::Start, literals, numeric });
        }
    }

    fn add_supplies(&mut self, action: ActionId) {
        let source = self.source;
        for (_, condition) in
            source.extras(action).iter().flat_map(|it| &it.conditions).filter(|it| it.0 == When::OverAll)
        {
            let Condition::Comparison(id) = condition else { continue };
            let now @ Comparison { relation, left, right } = &source.comparisons[*id];
            let [left, right] = [left, right].map(|side| after_flows(side, source, action));
            let later = Comparison { relation: *relation, left, right };
            if later != *now && !matches!(relation, Relation::Equal | Relation::Unequal) {
                let waiver = Condition::Literal(Literal::of(self.additions.waives_supplies, true));
                let supply = Condition::junction(false, vec![waiver, self.at_best(&later, *relation)]);
                self.parts.extras.conditions.push((When::AtStart, supply));
            }
        }
    }

    fn conditions(&mut self, all: &[(When, Condition)], is_kept: impl Fn(When) -> bool) -> Vec<(When, Condition)> {
        let kept = all.iter().filter(|(when, _)| is_kept(*when));
        kept.map(|(_, condition)| (When::AtStart, self.condition(condition))).collect()
    }

    /// Holds wherever the condition may.
    fn condition(&mut self, condition: &Condition) -> Condition {
        match condition {
            Condition::Literal(_) => condition.clone(),
            Condition::And(parts) | Condition::Or(parts) => {
                let parts = parts.iter().map(|part| self.condition(part)).collect();
                Condition::junction(matches!(condition, Condition::And(_)), parts)
            }
            Condition::Comparison(id) => {
                let comparison @ Comparison { relation, left, right } = &self.source.comparisons[*id];
                let looseness = [left, right].map(|side| self.looseness(side));
                if looseness == [Directions::default(); 2] && !left.reads_duration() && !right.reads_duration() {
                    return condition.clone();
                }
                if looseness.contains(&Directions::BOTH) || left.reads_duration() || right.reads_duration() {
                    return Condition::constant(true);
                }
                let relations = match relation {
                    Relation::Equal => vec![Relation::AtMost, Relation::AtLeast],
                    Relation::Unequal => Vec::new(),
                    _ => vec![*relation],
                };
                Condition::junction(true, relations.into_iter().map(|it| self.at_best(comparison, it)).collect())
            }
        }
    }

    /// The directions in which loose fluents raise the expression.
    fn looseness(&self, expression: &Expression) -> Directions {
        let mut all = Directions::default();
        directions_in(expression, Directions::UP, &mut |fluent, directions| {
            if self.additions.upper_bounds[fluent].is_some() {
                all = all.with(directions);
            }
        });
        all
    }

    /// An inequality between the sides of a comparison, each at its most favourable bound.
    fn at_best(&mut self, comparison: &Comparison, relation: Relation) -> Condition {
        let side = Side::Lower.flipped_if(matches!(relation, Relation::AtLeast | Relation::Greater));
        let (left, right) = (self.bound(&comparison.left, side), self.bound(&comparison.right, side.flipped_if(true)));
        Condition::Comparison(self.task.comparisons.push(Comparison { relation, left, right }))
    }

    /// The changes to the bounds of a fluent.
    fn changes(&self, change: &NumericEffect) -> Vec<NumericEffect> {
        let Some(upper) = self.additions.upper_bounds[change.fluent] else { return vec![change.clone()] };
        let in_all = || NumericEffect { update: Update::Increase, value: whole_change(change), ..*change };
        let change = if change.is_flow() { &in_all() } else { change };
        let of_bound = |fluent, side: Side| {
            let value = self.bound(&change.value, side.flipped_if(change.update == Update::Decrease));
            NumericEffect { update: change.update, fluent, value }
        };
        vec![of_bound(change.fluent, Side::Lower), of_bound(upper, Side::Upper)]
    }

    /// A true bound if the expression is monotone. Otherwise it is a guess that is not a number, and the relaxation lets an
    /// effect of such a value move its fluent either way.
    fn bound(&self, expression: &Expression, side: Side) -> Expression {
        match expression {
            Expression::Fluent(fluent) if side == Side::Upper => {
                Expression::Fluent(self.additions.upper_bounds[*fluent].unwrap_or(*fluent))
            }
            Expression::Duration => self.bound_of_duration(side),
            Expression::Binary(operation, left, right) => {
                let is_negative = |factor: &Expression| matches!(factor, Expression::Number(number) if *number < 0.0);
                let flips = match operation {
                    Operation::Add | Operation::Minimum | Operation::Maximum => [false, false],
                    Operation::Distance | Operation::Power => [false, false],
                    Operation::Subtract => [false, true],
                    Operation::Multiply => [is_negative(right), is_negative(left)],
                    Operation::Divide => [is_negative(right), !is_negative(left)],
                };
                let bounds =
                    [self.bound(left, side.flipped_if(flips[0])), self.bound(right, side.flipped_if(flips[1]))];
                let is_by_constant = |factor: &Expression| matches!(factor, Expression::Number(_));
                let is_monotone = match operation {
                    Operation::Add | Operation::Subtract | Operation::Minimum | Operation::Maximum => true,
                    Operation::Distance | Operation::Power => false,
                    Operation::Multiply => is_by_constant(left) || is_by_constant(right),
                    Operation::Divide => is_by_constant(right),
                };
                let [left, right] = bounds;
                if is_monotone {
                    Expression::binary(*operation, left, right)
                } else {
                    Expression::Binary(*operation, left.into(), right.into())
                }
            }
            _ => expression.clone(),
        }
    }

    fn bound_of_duration(&self, side: Side) -> Expression {
        let Some(action) = self.action else { return Expression::Duration };
        let constraints = self.source.extras(action).map_or(&[][..], |extras| &extras.duration);
        if let Some((_, value)) = constraints.iter().find(|(relation, _)| *relation == Relation::Equal) {
            return self.bound(value, side);
        }
        let bounds = self.source.duration(action).unwrap_or_default();
        Expression::Number(if side == Side::Lower { bounds.least } else { bounds.most }.units().min(MAX_TIME))
    }
}
