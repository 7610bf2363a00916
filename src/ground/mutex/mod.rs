//! Pairs of atoms that never hold together, from the h² fixed point.
//!
//! A durative action is split into its start and its end, which interleave freely with everything else, so the pairs
//! hold under required concurrency and timed literals. Numbers and derived atoms are taken to allow anything.

mod events;
mod pairs;
#[cfg(test)]
mod soundness;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;
use std::time::Duration;

use pairs::Analysis;
use parking_lot::Mutex;

use super::task::{ActionId, AtomId, Task};
use crate::bits;
use crate::ids::{Id, IdVec};
use crate::stop::Stop;

/// What h² proved. For a task that is too large for it, that is nothing, and every row is empty.
#[derive(Debug, Default)]
pub(crate) struct Mutexes {
    /// One row for each atom, then one for each group of durative actions.
    bits: Vec<u64>,
    words_per_row: usize,
    running_rows: IdVec<ActionId, Option<u32>>,
    is_impossible: IdVec<ActionId, bool>,
    ignores_some_schedules: bool,
}

impl Mutexes {
    /// Bit `i` is set if atom `i` never holds with `atom`. An atom that never holds is mutex with itself.
    #[inline]
    pub(crate) fn row(&self, atom: AtomId) -> &[u64] {
        self.row_at(atom.index())
    }

    #[inline]
    fn row_at(&self, position: usize) -> &[u64] {
        &self.bits[position * self.words_per_row..][..self.words_per_row]
    }

    #[inline]
    pub(crate) fn are_mutex(&self, first: AtomId, second: AtomId) -> bool {
        self.words_per_row > 0 && bits::contains(self.row(first), second.index())
    }

    /// False if no plan contains the action.
    #[inline]
    pub(crate) fn can_apply(&self, action: ActionId) -> bool {
        self.is_impossible.get(action.index()) != Some(&true)
    }

    /// Atoms that are false from the action's start until its end, because of what the start used up: a truck that
    /// drives is at no place. Empty if none is known. The rows of its `over all` conditions apply besides.
    #[inline]
    pub(crate) fn excluded_while_running(&self, action: ActionId) -> &[u64] {
        self.running_rows.get(action.index()).copied().flatten().map_or(&[], |row| self.row_at(row as usize))
    }

    /// PDDL 2.1 lets two steps end at the same instant and delete each other's `over all` conditions, so that one
    /// crate can be dropped on two piles. The pairs hold for every schedule without such a coincidence. This is true
    /// where the task allows none, so that a contradiction with the pairs proves it unsolvable.
    pub(crate) fn cover_every_schedule(&self) -> bool {
        !self.ignores_some_schedules
    }
}

/// The analysis keeps its progress when it is stopped, so its result does not depend on who asked when.
#[derive(Debug, Default)]
pub(super) struct LazyMutexes {
    finished: OnceLock<Mutexes>,
    unfinished: Mutex<Option<Analysis>>,
}

impl LazyMutexes {
    pub(super) fn get(&self, task: &Task, stop: &Stop) -> Option<&Mutexes> {
        const STOP_POLL: Duration = Duration::from_millis(2);
        while self.finished.get().is_none() && !stop.is_requested() {
            let Some(mut unfinished) = self.unfinished.try_lock_for(STOP_POLL) else { continue };
            if self.finished.get().is_some() {
                break;
            }
            let Some(mut analysis) = unfinished.take().or_else(|| Analysis::new(task)) else {
                return Some(self.finished.get_or_init(Mutexes::default));
            };
            match analysis.run(stop) {
                Some(mutexes) => return Some(self.finished.get_or_init(|| mutexes)),
                None => *unfinished = Some(analysis),
            }
        }
        self.finished.get()
    }
}
