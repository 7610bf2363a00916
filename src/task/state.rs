//! A state as a set of atoms and the values of the fluents, and what holds in it.

use std::hash::Hasher;

use super::{AtomId, Condition, Literal, NO_DURATION, Task, Valuation, Values};
use crate::base::bits;
use crate::base::ids::Id;

/// One bit for each atom. The words are open so that searches can combine and store whole sets at once.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct AtomSet {
    pub(crate) words: Vec<u64>,
}

impl AtomSet {
    pub(crate) fn empty(task: &Task) -> Self {
        Self { words: vec![0; task.atom_count().div_ceil(64)] }
    }

    #[inline]
    pub(crate) fn contains(&self, atom: AtomId) -> bool {
        bits::contains(&self.words, atom.index())
    }

    #[inline]
    pub(crate) fn satisfies(&self, literal: Literal) -> bool {
        self.contains(literal.atom()) == literal.is_positive()
    }

    #[inline]
    pub(crate) fn insert(&mut self, atom: AtomId) {
        bits::insert(&mut self.words, atom.index());
    }

    #[inline]
    pub(crate) fn remove(&mut self, atom: AtomId) {
        bits::remove(&mut self.words, atom.index());
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.words.fill(0);
    }

    /// Adds or deletes the literal's atom, without a branch.
    #[inline]
    pub(crate) fn make_true(&mut self, literal: Literal) {
        let (word, bit) = (&mut self.words[literal.atom().index() / 64], literal.atom().index() % 64);
        *word = *word & !(1 << bit) | u64::from(literal.is_positive()) << bit;
    }

    #[inline]
    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.words.copy_from_slice(&other.words);
    }

    #[inline]
    pub(crate) fn add_all(&mut self, other: &Self) {
        bits::add_all(&mut self.words, &other.words);
    }

    #[inline]
    pub(crate) fn keep_only(&mut self, other: &Self) {
        bits::keep_only(&mut self.words, &other.words);
    }

    #[inline]
    pub(crate) fn remove_all(&mut self, other: &[u64]) {
        bits::remove_all(&mut self.words, other);
    }

    /// How many of these atoms `other` lacks.
    #[inline]
    pub(crate) fn count_missing_from(&self, other: &Self) -> u32 {
        self.words.iter().zip(&other.words).map(|(word, other)| (word & !other).count_ones()).sum()
    }

    #[inline]
    pub(crate) fn is_subset(&self, other: &Self) -> bool {
        self.words.iter().zip(&other.words).all(|(word, other)| word & !other == 0)
    }

    /// Whether each of `atoms` is in both sets or in neither.
    #[inline]
    pub(crate) fn agrees_on(&self, atoms: &Self, other: &Self) -> bool {
        self.words.iter().zip(&other.words).zip(&atoms.words).all(|((word, other), atoms)| (word ^ other) & atoms == 0)
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = AtomId> {
        bits::ones(self.words.iter().copied()).map(AtomId::new)
    }

    #[inline]
    pub(crate) fn iter_shared_with(&self, other: &Self) -> impl Iterator<Item = AtomId> {
        bits::ones(self.words.iter().zip(&other.words).map(|(word, other)| word & other)).map(AtomId::new)
    }

    /// The atoms of this set that `other` lacks.
    #[inline]
    pub(crate) fn iter_without(&self, other: &Self) -> impl Iterator<Item = AtomId> {
        bits::ones(self.words.iter().zip(&other.words).map(|(word, other)| word & !other)).map(AtomId::new)
    }

    /// The literals that hold with these atoms and did not with those of `before`.
    #[inline]
    pub(crate) fn literals_new_since(&self, before: &Self) -> impl Iterator<Item = Literal> {
        let changed = bits::ones(self.words.iter().zip(&before.words).map(|(word, before)| word ^ before));
        changed.map(AtomId::new).map(|atom| Literal::of(atom, self.contains(atom)))
    }
}

/// A state of a forward search, unpacked so that conditions can be tested in it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct State {
    /// With the derived atoms, and without those that nothing depends on.
    pub(crate) atoms: AtomSet,
    pub(crate) values: Values,
}

impl State {
    #[inline]
    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.atoms.copy_from(&other.atoms);
        if !self.values.is_empty() {
            self.values.copy_from_slice(&other.values);
        }
    }

    #[inline]
    pub(crate) fn satisfies(&self, task: &Task, condition: &Condition) -> bool {
        condition.holds(self, &task.comparisons, NO_DURATION)
    }
}

/// Feeds a fluent's value to a hasher.
#[inline]
pub(crate) fn hash_value(value: f64, hasher: &mut impl Hasher) {
    // Small whole numbers differ only in their highest bits, which a multiplying hash spreads worst.
    hasher.write_u64(value.to_bits().swap_bytes());
}

impl Valuation for State {
    #[inline]
    fn is_true(&self, atom: AtomId) -> bool {
        self.atoms.contains(atom)
    }

    #[inline]
    fn values(&self) -> &Values {
        &self.values
    }
}
