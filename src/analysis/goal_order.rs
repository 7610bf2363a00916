//! Goals that are best met before others, such as the bottom of a tower before its top.
//!
//! One goal should precede another if every way to the other deletes an atom that every way to the first one needs or
//! adds. That is a cheap guess at a reasonable ordering (Koehler and Hoffmann, 2000), so it only guides and never prunes.

use smallvec::SmallVec;

use super::Achievers;
use crate::base::ids::{IdVec, Lists};
use crate::base::stop::{Stop, Stopped};
use crate::task::{ActionId, AtomId, AtomSet, Literal, Task};

/// With more pairs than this, no order is kept. A guess: checking this many takes as long as a large relaxed plan.
const MOST_PAIRS: usize = 20_000;

/// A partial order of the goal's atoms.
#[derive(Clone, Default)]
pub(crate) struct GoalOrder {
    /// Each goal that has any, in ascending order, with all goals that should precede it.
    predecessors: Vec<(AtomId, Vec<AtomId>)>,
}

impl GoalOrder {
    pub(super) fn new(task: &Task, achievers: &Achievers, stop: &Stop) -> Result<Self, Stopped> {
        let goals = task.goal_atoms();
        let direct = direct_predecessors(task, &goals, achievers, stop)?;
        let mut predecessors = Vec::new();
        let mut pair_count = 0;
        let mut last_seen_from = IdVec::filled(None, task.atom_count());
        for goal in goals.iter().filter(|&goal| !direct[goal].is_empty()) {
            let mut closure = vec![goal];
            let mut next = 0;
            while let Some(&later) = closure.get(next) {
                next += 1;
                pair_count += direct[later].len();
                for &earlier in &direct[later] {
                    if last_seen_from[earlier] != Some(goal) {
                        last_seen_from[earlier] = Some(goal);
                        closure.push(earlier);
                    }
                }
            }
            if pair_count > MOST_PAIRS {
                return Ok(Self::default());
            }
            // A goal that should precede itself shows that the guess is wrong.
            if last_seen_from[goal] != Some(goal) {
                predecessors.push((goal, closure.split_off(1)));
            }
        }
        Ok(Self { predecessors })
    }

    /// How many goals hold, but will probably have to be undone for an earlier one.
    #[inline]
    pub(crate) fn count_premature(&self, atoms: &AtomSet) -> u32 {
        let met = self.predecessors.iter().filter(|(goal, _)| atoms.contains(*goal));
        met.filter(|(_, earlier)| !earlier.iter().all(|&goal| atoms.contains(goal))).count() as u32
    }

    /// Whether `atom` is a goal whose turn has not come.
    pub(crate) fn must_wait(&self, atom: AtomId, atoms: &AtomSet) -> bool {
        !self.predecessors(atom).iter().all(|&goal| atoms.contains(goal))
    }

    /// The goals that should precede `atom`.
    pub(crate) fn predecessors(&self, atom: AtomId) -> &[AtomId] {
        let position = self.predecessors.binary_search_by_key(&atom, |(goal, _)| *goal);
        position.map_or(&[], |position| &self.predecessors[position].1)
    }

    /// The number of goals that others should precede.
    pub(crate) fn len(&self) -> usize {
        self.predecessors.len()
    }
}

fn direct_predecessors(
    task: &Task,
    goals: &AtomSet,
    achievers: &Achievers,
    stop: &Stop,
) -> Result<Lists<AtomId, AtomId>, Stopped> {
    let (mut deleted, mut used) = (Vec::new(), Vec::new());
    for goal in goals.iter() {
        stop.check()?;
        let ways = &achievers[Literal::of(goal, true)];
        let can_be_undone = !achievers[Literal::of(goal, false)].is_empty();
        for effect in shared(ways, |action| task.start_effects(action)) {
            if effect.is_positive() {
                used.push((effect.atom(), goal));
            } else if can_be_undone {
                deleted.push((effect.atom(), goal));
            }
        }
        let needs = shared(ways, |action| task.preconditions(action));
        used.extend(needs.iter().filter(|needed| needed.is_positive()).map(|needed| (needed.atom(), goal)));
    }
    let deleters: Lists<AtomId, AtomId> = Lists::grouped(task.atom_count(), deleted.iter().copied());
    let pairs = used.iter().flat_map(|&(atom, earlier)| deleters[atom].iter().map(move |&later| (later, earlier)));
    Ok(Lists::grouped(task.atom_count(), pairs.filter(|(later, earlier)| later != earlier).take(MOST_PAIRS + 1)))
}

/// The literals that `literals_of` gives for every one of `actions`.
fn shared<'task>(actions: &[ActionId], literals_of: impl Fn(ActionId) -> &'task [Literal]) -> SmallVec<[Literal; 8]> {
    let first = actions.first().map_or(&[][..], |&action| literals_of(action));
    // The last action differs most from the first, so it usually settles the question at once.
    first
        .iter()
        .copied()
        .filter(|literal| actions.iter().rev().all(|&action| literals_of(action).contains(literal)))
        .collect()
}

#[cfg(test)]
mod tests {
    use crate::fixtures::blocks;

    #[test]
    fn a_tower_is_built_from_the_bottom() {
        let fixture = blocks("(on e d) (on d b) (on b c)");
        let (order, initial) = (fixture.space().goal_order(), &fixture.space().initial().atoms);
        let waits = ["on e d", "on d b", "on b c"].map(|goal| order.must_wait(fixture.atom(goal), initial));
        assert_eq!(waits, [true, true, false]);
        assert_eq!(order.count_premature(initial), 1);
    }
}
