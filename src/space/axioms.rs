//! Computes the derived atoms of a state, one stratum after the other (Thiébaux, Hoffmann and Nebel, 2005).

use smallvec::SmallVec;

use crate::base::ids::Lists;
use crate::task::{AtomId, AtomSet, State, Task};

/// Brings a state to the fixed point of the axioms, which it names by their position in the task.
pub(crate) struct AxiomEvaluator {
    /// The axioms with a relevant head, by stratum.
    relevant: Vec<u32>,
    /// For each derived atom, the axioms that read it, in order.
    readers: Lists<AtomId, u32>,
    pub(crate) heads: AtomSet,
    /// The number of literals in the relevant bodies.
    pub(super) literal_count: usize,
}

impl AxiomEvaluator {
    pub(crate) fn new(task: &Task, relevant_atoms: &AtomSet) -> Self {
        let axioms = || (0u32..).zip(&task.axioms).filter(|(_, axiom)| relevant_atoms.contains(axiom.head));
        let mut heads = AtomSet::empty(task);
        for (_, axiom) in axioms() {
            heads.insert(axiom.head);
        }
        let mut literal_count = 0;
        let mut reads = Vec::new();
        for (index, axiom) in axioms() {
            axiom.body.for_each_literal(&mut |literal| {
                literal_count += 1;
                if literal.is_positive() && heads.contains(literal.atom()) {
                    reads.push((literal.atom(), index));
                }
            });
        }
        let readers = Lists::grouped(task.atom_count(), reads.iter().copied());
        Self { relevant: axioms().map(|(index, _)| index).collect(), readers, heads, literal_count }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        size_of_val(&*self.relevant) + self.readers.memory_bytes()
    }

    #[inline]
    pub(crate) fn derive(&self, task: &Task, state: &mut State) {
        if !self.relevant.is_empty() {
            self.derive_all(task, state);
        }
    }

    /// Tries the axioms in order. When one fires, those that were tried before it and read its head are tried again.
    fn derive_all(&self, task: &Task, state: &mut State) {
        state.atoms.remove_all(&self.heads.words);
        let mut open = SmallVec::<[u32; 64]>::new();
        for &latest in &self.relevant {
            open.push(latest);
            while let Some(index) = open.pop() {
                let axiom = &task.axioms[index as usize];
                if !state.atoms.contains(axiom.head) && state.satisfies(task, &axiom.body) {
                    state.atoms.insert(axiom.head);
                    open.extend(self.readers[axiom.head].iter().copied().take_while(|&reader| reader <= latest));
                }
            }
        }
    }
}
