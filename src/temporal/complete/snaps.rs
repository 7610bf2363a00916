//! The snap actions of a temporal task, and the tables that every complete search of it shares.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::accesses::{Accesses, Extent, Use};
use super::invariants::InvariantTables;
use super::relaxation::Relaxation;
use crate::analysis::influence::influential_actions;
use crate::base::ids::{Id, IdVec, Lists, define_id};
use crate::base::proof::Guarantees;
use crate::base::stop::{Stop, Stopped};
use crate::base::time::Time;
use crate::pddl::model::{Endpoint, Relation, When};
use crate::plan::Occurrence;
use crate::space::AxiomEvaluator;
use crate::task::footprint::reads_duration;
use crate::task::{ActionId, AtomId, AtomSet, ConditionalEffect, FluentId, Literal, NumericEffect, Task};

define_id!(
    /// A snap action. An end has the id after that of its start.
    SnapId
);
define_id!(
    /// A time at which timed literals happen. Earlier times have lower ids.
    TimedId
);

impl SnapId {
    /// From an action of the [`Relaxation`], which has one for each snap.
    pub(super) fn of(action: ActionId) -> Self {
        Self::new(action.index())
    }

    pub(super) fn action(self) -> ActionId {
        ActionId::new(self.index())
    }
}

/// What can happen at one instant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Snap {
    /// All of an instantaneous action, too.
    Start(ActionId),
    End(ActionId),
    Timed(TimedId),
}

impl Snap {
    /// `None` for timed literals.
    pub(super) fn endpoint(self) -> Option<(ActionId, Endpoint)> {
        match self {
            Self::Start(action) => Some((action, Endpoint::Start)),
            Self::End(action) => Some((action, Endpoint::End)),
            Self::Timed(_) => None,
        }
    }
}

/// The timed literals and fluents of one time.
pub(super) struct TimedGroup {
    pub(super) time: Time,
    pub(super) literals: Vec<Literal>,
    pub(super) changes: Vec<NumericEffect>,
}

/// The snaps of the actions that may matter to the goal, and those of the timed literals.
pub(super) struct Snaps {
    pub(super) kinds: IdVec<SnapId, Snap>,
    pub(super) timed: IdVec<TimedId, TimedGroup>,
    /// The timed literals that have happened before time zero, in order.
    pub(super) past: Vec<Literal>,
    starts: IdVec<ActionId, SnapId>,
}

impl Snaps {
    fn new(source: &Task, is_relevant: &IdVec<ActionId, bool>) -> Self {
        let group = |literals: &[(Time, Literal)]| {
            let (time, all): (_, Vec<_>) = (literals[0].0, literals.iter().map(|&(_, literal)| literal).collect());
            let literals = all.iter().copied().filter(|&literal| literal.is_positive() || !all.contains(&!literal));
            (time, TimedGroup { time, literals: literals.collect(), changes: Vec::new() })
        };
        let (past, future) =
            source.timed_literals.split_at(source.timed_literals.partition_point(|it| it.0 < Time::ZERO));
        let mut groups: BTreeMap<_, _> = future.chunk_by(|one, next| one.0 == next.0).map(group).collect();
        for &(time, ref change) in &source.timed_fluents {
            let empty = TimedGroup { time, literals: Vec::new(), changes: Vec::new() };
            groups.entry(time).or_insert(empty).changes.push(change.clone());
        }
        let timed: IdVec<TimedId, _> = groups.into_values().collect();
        let mut kinds: IdVec<SnapId, _> = timed.ids().map(Snap::Timed).collect();
        let mut starts = IdVec::filled(SnapId::default(), source.action_count());
        for action in source.actions().filter(|&action| is_relevant[action]) {
            starts[action] = kinds.push(Snap::Start(action));
            if source.duration(action).is_some() {
                kinds.push(Snap::End(action));
            }
        }
        Self { kinds, timed, past: past.iter().map(|&(_, literal)| literal).collect(), starts }
    }

    pub(super) fn start_of(&self, action: ActionId) -> SnapId {
        self.starts[action]
    }

    pub(super) fn end_of(&self, action: ActionId) -> SnapId {
        SnapId::new(self.starts[action].index() + 1)
    }

    /// `None` past the last timed literal.
    pub(super) fn of_timed(&self, timed: TimedId) -> Option<SnapId> {
        (timed.index() < self.timed.len()).then(|| SnapId::new(timed.index()))
    }

    /// Infinite past the last timed literal.
    pub(super) fn time_of(&self, timed: TimedId) -> Time {
        self.timed.get(timed.index()).map_or(Time::INFINITE, |group| group.time)
    }

    /// The snaps of a schedule and of the timed literals, in the order of a path. It lacks steps that do not matter.
    pub(super) fn of_steps(&self, source: &Task, steps: &[Occurrence]) -> Vec<SnapId> {
        let mut by_name = FxHashMap::default();
        for action in self.actions() {
            by_name.entry((source.schema(action), source.arguments(action))).or_insert(action);
        }
        let (as_end, as_timed, as_start) = (0, 1, 2);
        let timed = self.timed.enumerate().filter_map(|(id, group)| Some((group.time, as_timed, self.of_timed(id)?)));
        let mut events: Vec<_> = timed.collect();
        for step in steps {
            let Some(&action) = by_name.get(&(step.schema, &step.arguments[..])) else { continue };
            events.push((step.start, as_start, self.start_of(action)));
            if let Some(duration) = step.duration {
                let rank = if duration == Time::ZERO { as_start } else { as_end };
                events.push((step.start + duration, rank, self.end_of(action)));
            }
        }
        events.sort_unstable();
        events.into_iter().map(|(.., snap)| snap).collect()
    }

    pub(super) fn actions(&self) -> impl Iterator<Item = ActionId> + Clone {
        self.kinds.iter().filter_map(|&snap| if let Snap::Start(action) = snap { Some(action) } else { None })
    }
}

/// What complete searches know of a temporal task beforehand.
pub(in crate::temporal) struct SnapTask {
    pub(super) snaps: Snaps,
    pub(super) accesses: Accesses,
    /// All that each snap may read or write.
    pub(super) footprints: Lists<SnapId, Use>,
    pub(super) invariants: InvariantTables,
    pub(super) axioms: AxiomEvaluator,
    pub(super) relaxation: Relaxation,
    /// Whether anything reads the fluent. Of the others, a state only knows whether they are defined.
    pub(super) is_read: IdVec<FluentId, bool>,
    pub(super) reads_duration: IdVec<ActionId, bool>,
    pub(super) has_flows: bool,
    /// What running out of states proves, at best.
    pub(super) guarantees: Guarantees,
}

impl SnapTask {
    pub(in crate::temporal) fn new(source: &Task, stop: &Stop) -> Result<Self, Stopped> {
        let snaps = Snaps::new(source, &influential_actions(source, stop)?);
        let accesses = Accesses::new(source);
        let mut footprints = Lists::default();
        for &snap in snaps.kinds.iter() {
            stop.check()?;
            footprints.push(accesses.of(source, &snaps, snap, Extent::Possible));
        }
        let mut all_atoms = AtomSet::empty(source);
        (0..source.atom_count()).for_each(|atom| all_atoms.insert(AtomId::new(atom)));
        let axioms = AxiomEvaluator::new(source, &all_atoms);
        let invariants = InvariantTables::new(source, &snaps, &axioms.heads, stop)?;
        let is_loose = loose_fluents(source, stop)?;
        // Rules are evaluated on one value of each fluent, not on its interval.
        let guarantees = if rules_read_any(source, &is_loose) { Guarantees::Nothing } else { source.guarantees };
        Ok(Self {
            relaxation: Relaxation::new(source, &snaps, &invariants, &is_loose, stop)?,
            has_flows: source.has_flows(),
            is_read: read_fluents(source),
            reads_duration: source.actions().map(|action| reads_duration(source, action)).collect(),
            snaps,
            accesses,
            footprints,
            invariants,
            axioms,
            guarantees,
        })
    }

    /// Whether the running steps of an action may be taken to end in the order of their starts. Where they cannot be told
    /// apart, two that do not could swap their ends.
    pub(super) fn ends_in_order(&self, source: &Task, action: ActionId) -> bool {
        source.extras(action).is_none_or(|extras| {
            !self.reads_duration[action] && extras.duration.is_empty() && !extras.effects.iter().any(needs_arming)
        })
    }

    pub(in crate::temporal) fn memory_bytes(&self) -> usize {
        size_of_val(&*self.snaps.kinds) + self.footprints.memory_bytes() + self.relaxation.prepared.memory_bytes()
    }
}

/// Whether an effect that lasts until the end, or happens there, has conditions that must have held before.
pub(super) fn needs_arming(effect: &ConditionalEffect) -> bool {
    outlasts_start(effect) && effect.conditions.iter().any(|(when, _)| *when != When::AtEnd)
}

pub(super) fn outlasts_start(effect: &ConditionalEffect) -> bool {
    effect.at == Endpoint::End || effect.numeric.iter().any(NumericEffect::is_flow)
}

/// Whether a plan must choose a duration that an effect or a condition reads, or that a fluent flows for.
pub(crate) fn has_free_durations(task: &Task) -> bool {
    task.actions().any(|action| {
        let Some(extras) = task.extras(action) else { return false };
        let is_computed = extras.duration.iter().any(|(relation, _)| *relation == Relation::Equal);
        let is_free = !is_computed && task.duration(action).is_some_and(|bounds| !bounds.is_fixed());
        is_free && (reads_duration(task, action) || task.flows(action).next().is_some())
    })
}

fn changes(task: &Task) -> impl Iterator<Item = &NumericEffect> {
    task.actions().flat_map(|action| task.conditional_effects(action)).flat_map(|effect| &effect.numeric)
}

/// The fluents whose values depend on times, so that a state may know only an interval.
fn loose_fluents(task: &Task, stop: &Stop) -> Result<IdVec<FluentId, bool>, Stopped> {
    let mut is_loose = IdVec::filled(false, task.initial_values.len());
    loop {
        stop.check()?;
        let mut has_spread = false;
        for change in changes(task) {
            let mut depends = change.is_flow() || change.value.reads_duration();
            change.value.for_each_fluent(&mut |fluent| depends |= is_loose[fluent]);
            has_spread |= depends && !is_loose[change.fluent];
            is_loose[change.fluent] |= depends;
        }
        if !has_spread {
            return Ok(is_loose);
        }
    }
}

fn read_fluents(task: &Task) -> IdVec<FluentId, bool> {
    let mut is_read = IdVec::filled(false, task.initial_values.len());
    let mut note = |fluent| is_read[fluent] = true;
    task.comparisons.iter().for_each(|comparison| comparison.for_each_fluent(&mut note));
    changes(task).for_each(|change| change.value.for_each_fluent(&mut note));
    for extras in task.actions().filter_map(|action| task.extras(action)) {
        extras.duration.iter().for_each(|(_, bound)| bound.for_each_fluent(&mut note));
    }
    is_read
}

fn rules_read_any(task: &Task, fluents: &IdVec<FluentId, bool>) -> bool {
    let mut reads = false;
    for axiom in &task.axioms {
        axiom.body.for_each_comparison(&mut |id| task.comparisons[id].for_each_fluent(&mut |it| reads |= fluents[it]));
    }
    reads
}
