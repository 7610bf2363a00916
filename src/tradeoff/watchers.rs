//! Tells which of many conditions a step may have changed.

use crate::base::ids::{Id, Lists};
use crate::task::footprint::for_each_variable;
use crate::task::{AtomId, Condition, FluentId, State, Task, Variable};

/// For each atom and fluent, the conditions that read it.
pub(super) struct Watchers<Watcher> {
    of_atoms: Lists<AtomId, Watcher>,
    of_fluents: Lists<FluentId, Watcher>,
}

impl<Watcher: Id + Copy + Default + Ord> Watchers<Watcher> {
    /// The conditions are numbered in order.
    pub(super) fn new<'a>(task: &Task, conditions: impl Iterator<Item = &'a Condition>) -> Self {
        let (mut atoms, mut fluents) = (Vec::new(), Vec::new());
        for (index, condition) in conditions.enumerate() {
            for_each_variable(task, condition, &mut |variable| match variable {
                Variable::Atom(atom) => atoms.push((atom, Watcher::new(index))),
                Variable::Fluent(fluent) => fluents.push((fluent, Watcher::new(index))),
            });
        }
        Self {
            of_atoms: Lists::grouped(task.atom_count(), atoms.iter().copied()),
            of_fluents: Lists::grouped(task.initial_values.len(), fluents.iter().copied()),
        }
    }

    /// Visits the conditions that read something in which the states differ, perhaps more than once.
    #[inline]
    pub(super) fn for_each_disturbed(&self, before: &State, after: &State, mut visit: impl FnMut(Watcher)) {
        if self.of_atoms.item_count() > 0 {
            for literal in after.atoms.literals_new_since(&before.atoms) {
                self.of_atoms[literal.atom()].iter().copied().for_each(&mut visit);
            }
        }
        if self.of_fluents.item_count() > 0 {
            for fluent in after.values.ids().filter(|&it| after.values[it].to_bits() != before.values[it].to_bits()) {
                self.of_fluents[fluent].iter().copied().for_each(&mut visit);
            }
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.of_atoms.memory_bytes() + self.of_fluents.memory_bytes()
    }
}
