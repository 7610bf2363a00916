//! Goals that are best met before others, such as the bottom of a tower before its top.
//!
//! One goal should precede another if every way to the other deletes an atom that the first one needs in its last two
//! steps. That is a guess, so it only guides searches and never prunes.

use smallvec::SmallVec;

use super::state::AtomSet;
use super::{effects, preconditions};
use crate::ground::task::{ActionId, AtomId, Literal, Task};
use crate::ids::{IdVec, Lists};

type Literals = SmallVec<[Literal; 8]>;

/// With more pairs than this, checking them would slow every evaluation.
const MOST_PAIRS: usize = 20_000;

pub(in crate::forward) struct GoalOrder {
    /// Each goal that has any, with all goals that should precede it.
    predecessors: Vec<(AtomId, Vec<AtomId>)>,
}

impl GoalOrder {
    pub(super) fn new(task: &Task, goals: &AtomSet, achievers: &Lists<Literal, ActionId>) -> Self {
        let direct = direct_predecessors(task, goals, achievers);
        let mut predecessors = Vec::new();
        let mut pair_count = 0;
        let mut seen_for = IdVec::filled(None, task.atom_count());
        for goal in goals.iter().filter(|&goal| !direct[goal].is_empty()) {
            let mut all = vec![goal];
            let mut next = 0;
            while let Some(&later) = all.get(next) {
                next += 1;
                all.extend(direct[later].iter().filter(|&&earlier| seen_for[earlier].replace(goal) != Some(goal)));
                pair_count += direct[later].len();
            }
            if pair_count > MOST_PAIRS {
                return Self { predecessors: Vec::new() };
            }
            // A goal that should precede itself shows that the guess is wrong.
            if seen_for[goal] != Some(goal) {
                predecessors.push((goal, all.split_off(1)));
            }
        }
        Self { predecessors }
    }

    /// How many goals hold, but will probably have to be undone for an earlier one.
    #[inline]
    pub(in crate::forward) fn count_premature(&self, atoms: &AtomSet) -> u32 {
        let met = self.predecessors.iter().filter(|(goal, _)| atoms.contains(*goal));
        met.filter(|(_, earlier)| !earlier.iter().all(|&goal| atoms.contains(goal))).count() as u32
    }

    /// Whether `atom` is a goal whose turn has not come.
    pub(in crate::forward) fn must_wait(&self, atom: AtomId, atoms: &AtomSet) -> bool {
        let position = self.predecessors.binary_search_by_key(&atom, |(goal, _)| *goal);
        position.is_ok_and(|position| !self.predecessors[position].1.iter().all(|&goal| atoms.contains(goal)))
    }

    pub(in crate::forward) fn len(&self) -> usize {
        self.predecessors.len()
    }
}

fn direct_predecessors(task: &Task, goals: &AtomSet, achievers: &Lists<Literal, ActionId>) -> Lists<AtomId, AtomId> {
    let achievers_of = |atom| &achievers[Literal::of(atom, true)];
    let mut spoiled = Vec::new();
    for goal in goals.iter() {
        let sure_effects = shared(achievers_of(goal), |action| effects(task, action).into());
        spoiled.extend(sure_effects.iter().filter(|effect| !effect.is_positive()).map(|delete| (delete.atom(), goal)));
    }
    let spoilers: Lists<AtomId, AtomId> = Lists::grouped(task.atom_count(), spoiled.iter().copied());
    let is_spoiled = |literal: &Literal| literal.is_positive() && !spoilers[literal.atom()].is_empty();

    let mut last_needs: IdVec<Literal, Option<Box<Literals>>> = IdVec::filled(None, task.atom_count() * 2);
    let mut pairs = Vec::new();
    for goal in goals.iter().take_while(|_| !spoiled.is_empty()) {
        let needs = shared(achievers_of(goal), |action| {
            let mut needs: Literals = preconditions(task, action).iter().copied().filter(is_spoiled).collect();
            for &needed in preconditions(task, action) {
                needs.extend_from_slice(last_needs[needed].get_or_insert_with(|| {
                    Box::new(shared(&achievers[needed], |action| {
                        preconditions(task, action).iter().copied().filter(is_spoiled).collect()
                    }))
                }));
            }
            needs
        });
        let later = needs.iter().flat_map(|needed| &spoilers[needed.atom()]).filter(|&&later| later != goal);
        pairs.extend(later.map(|&later| (later, goal)));
        if pairs.len() > MOST_PAIRS {
            pairs.clear();
            break;
        }
    }
    Lists::grouped(task.atom_count(), pairs.iter().copied())
}

/// The literals that `literals_of` gives for every one of `actions`.
fn shared(actions: &[ActionId], mut literals_of: impl FnMut(ActionId) -> Literals) -> Literals {
    let mut shared = actions.first().map(|&action| literals_of(action)).unwrap_or_default();
    // The last action differs most from the first, so it usually empties the set at once.
    for &action in actions.iter().rev() {
        if shared.is_empty() {
            break;
        }
        let literals = literals_of(action);
        shared.retain(|literal| literals.contains(literal));
    }
    shared
}
