//! When each move needs its preconditions, when it gives its effects, and in which windows it must lie.

use super::MoveSpace;
use crate::base::ids::{Id, IdVec, Lists};
use crate::base::stop::{Stop, Stopped};
use crate::base::time::Time;
use crate::pddl::model::{Endpoint, When};
use crate::task::{ActionId, AtomId, Literal, Task};
use crate::transform::moves::time_windows::{Gaps, TimeWindows, literal_conditions};
use crate::transform::moves::{Move, MoveId};

/// A precondition or an effect, and how long after the start of its move it is due.
#[derive(Clone, Copy)]
pub(super) struct Offset {
    pub(super) literal: Literal,
    pub(super) after_start: Time,
}

/// The moves without their deletes, formulas and numbers, but with their times. An irrelevant move has no effects here.
pub(super) struct MoveTimings {
    pub(super) needs: Lists<MoveId, Offset>,
    /// Only the literals that a move or the goal needs.
    pub(super) gives: Lists<MoveId, Offset>,
    pub(super) users: Lists<Literal, MoveId>,
    /// The literals that have users.
    pub(super) needed: Vec<Literal>,
    /// The relevant moves without needs.
    pub(super) unconditional: Vec<MoveId>,
    /// [`Time::INFINITE`] for a move whose windows never close for good.
    pub(super) latest_starts: IdVec<MoveId, Time>,
    durations: IdVec<MoveId, Time>,
    /// The conditions that only timed literals make true, even if actions can make them false.
    timed_conditions: Lists<MoveId, (When, Literal)>,
    windows: TimeWindows,
}

impl MoveTimings {
    pub(super) fn new(moves: MoveSpace, stop: &Stop) -> Result<Self, Stopped> {
        let MoveSpace { source, encoding, states: space, .. } = moves;
        let (task, relevant) = (space.task, &space.relevance().actions);
        let is_checked = |literal: &&Literal| !space.is_derived(literal.atom());
        let uses = relevant.iter().flat_map(|&action| {
            task.preconditions(action).iter().filter(is_checked).map(move |&literal| (literal, MoveId::of(action)))
        });
        let users = Lists::grouped(task.atom_count() * 2, uses);
        let is_wanted = |literal: &Literal| {
            !users[*literal].is_empty() || literal.is_positive() && space.goal_atoms().contains(literal.atom())
        };
        let mut is_relevant = IdVec::<ActionId, bool>::filled(false, task.action_count());
        relevant.iter().for_each(|&action| is_relevant[action] = true);
        let (windows, is_timed) = windows_of_timed_atoms(source, stop)?;

        let (mut needs, mut gives, mut timed_conditions) = (Lists::default(), Lists::default(), Lists::default());
        let (mut durations, mut latest_starts) = (IdVec::default(), IdVec::default());
        for (id, &kind) in encoding.moves.enumerate() {
            stop.check()?;
            let duration = kind.started().and_then(|action| source.duration(action)).unwrap_or_default().least;
            let offset =
                |literal, is_at_end| Offset { literal, after_start: if is_at_end { duration } else { Time::ZERO } };
            let preconditions = task.preconditions(id.action()).iter().filter(is_checked);
            needs.push(preconditions.map(|&literal| offset(literal, is_needed_only_at_end(source, kind, literal))));
            let effects = task.possible_effects(id.action()).filter(|it| is_relevant[id.action()] && is_wanted(it));
            gives.push(effects.map(|literal| offset(literal, !is_given_at_start(source, kind, literal))));
            let conditions = kind.started().into_iter().flat_map(|action| literal_conditions(source, action));
            let conditions = conditions.filter(|&(_, literal)| is_timed[literal]);
            latest_starts.push(windows.latest_start(conditions.clone(), duration));
            timed_conditions.push(conditions);
            durations.push(duration);
        }
        let needed = (0..users.len()).map(Literal::new).filter(|&literal| !users[literal].is_empty()).collect();
        let is_unconditional = |id: &MoveId| <[Offset]>::is_empty(&needs[*id]);
        let unconditional = relevant.iter().copied().map(MoveId::of).filter(is_unconditional).collect();
        Ok(Self { needs, gives, users, needed, unconditional, latest_starts, durations, timed_conditions, windows })
    }

    /// The first start from `time` on that fits the move's windows, if it leaves no gaps.
    #[inline]
    pub(super) fn first_start(&self, id: MoveId, time: Time) -> Option<Time> {
        const NO_GAPS: Gaps = Gaps { epsilon: Time::ZERO, invariant: Time::ZERO };
        self.windows.first_start(self.timed_conditions[id].iter().copied(), self.durations[id], NO_GAPS, time).ok()
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let lists = self.needs.memory_bytes() + self.gives.memory_bytes() + self.users.memory_bytes();
        lists + self.timed_conditions.memory_bytes() + size_of_val(&*self.latest_starts) + size_of_val(&*self.durations)
    }
}

/// The windows that the timed literals alone would make, and the literals that hold in those at most.
fn windows_of_timed_atoms(source: &Task, stop: &Stop) -> Result<(TimeWindows, IdVec<Literal, bool>), Stopped> {
    let mut is_timed = IdVec::filled(false, source.atom_count() * 2);
    for &(_, literal) in &source.timed_literals {
        is_timed[literal] = true;
        is_timed[!literal] = true;
    }
    let mut initial: IdVec<AtomId, _> =
        (0..source.atom_count()).map(|it| Literal::of(AtomId::new(it), false)).collect();
    source.initial_atoms.iter().for_each(|&atom| initial[atom] = Literal::of(atom, true));
    let windows = TimeWindows::new(source, initial.iter().copied().filter(|&literal| is_timed[literal]));
    for action in source.actions() {
        stop.check()?;
        source.possible_effects(action).for_each(|literal| is_timed[literal] = false);
    }
    Ok((windows, is_timed))
}

fn is_needed_only_at_end(source: &Task, kind: Move, literal: Literal) -> bool {
    let Move::Whole(action) = kind else { return false };
    When::ALL.into_iter().all(|when| source.conditions(action, when).contains(&literal) == (when == When::AtEnd))
}

/// That a split action is running counts as given at its end, since only its end needs that.
fn is_given_at_start(source: &Task, kind: Move, literal: Literal) -> bool {
    kind.started().is_none_or(|action| {
        let mut conditional = source.conditional_effects(action).iter().filter(|effect| effect.at == Endpoint::Start);
        source.effects(action, Endpoint::Start).contains(&literal)
            || conditional.any(|effect| effect.literals.contains(&literal))
    })
}
