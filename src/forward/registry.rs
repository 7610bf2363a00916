//! Stores each state once, packed into a row of words.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::effort::Effort;
use super::rows::Rows;
use super::space::state::State;
use crate::ids::{Id, define_id};

define_id!(StateId);

pub(super) struct Registry {
    rows: Rows,
    /// With half of the hash, so that growing the table reads no row.
    table: HashTable<(u32, StateId)>,
    packed: Vec<u64>,
}

impl Registry {
    /// For states of the same shape as `example`.
    pub(super) fn new(example: &State) -> Self {
        let width = example.atoms.words.len() + example.values.len() + 1;
        Self { rows: Rows::new(width), table: HashTable::new(), packed: Vec::with_capacity(width) }
    }

    /// Equal states with different signatures are kept apart. Also tells whether the state is new.
    pub(super) fn insert(&mut self, state: &State, signature: u64, effort: &mut Effort) -> (StateId, bool) {
        let hash = self.pack(state, signature, effort);
        if let Some(known) = self.find_packed(hash) {
            return (known, false);
        }
        effort.spend(40 + self.packed.len() * 3);
        let id = StateId::new(self.rows.push_copy(&self.packed));
        self.table.insert_unique(spread(hash), (hash, id), |&(hash, _)| spread(hash));
        (id, true)
    }

    fn pack(&mut self, state: &State, signature: u64, effort: &mut Effort) -> u32 {
        self.packed.clear();
        self.packed.extend_from_slice(&state.atoms.words);
        self.packed.extend(state.values.iter().map(|value| value.to_bits()));
        self.packed.push(signature);
        effort.spend(60 + self.packed.len());
        FxBuildHasher.hash_one(&self.packed) as u32
    }

    fn find_packed(&self, hash: u32) -> Option<StateId> {
        let is_equal = |&(other, id): &(u32, StateId)| other == hash && self.rows.get(id.index()) == self.packed;
        self.table.find(spread(hash), is_equal).map(|&(_, id)| id)
    }

    #[inline]
    pub(super) fn load(&self, id: StateId, state: &mut State) {
        let (atoms, values) = self.rows.get(id.index()).split_at(state.atoms.words.len());
        state.atoms.words.copy_from_slice(atoms);
        state.values.iter_mut().zip(values).for_each(|(value, &bits)| *value = f64::from_bits(bits));
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.rows.memory_bytes() + self.table.allocation_size()
    }
}

/// The table reads both ends of a 64-bit hash.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
