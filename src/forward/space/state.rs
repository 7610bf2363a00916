//! A state as a set of atoms and the values of the fluents, and what holds in it.

use crate::ground::task::{AtomId, Comparison, Condition, Expression, FluentId, Literal, Task};
use crate::ids::{Id, IdVec};

/// One bit for each atom. The words are open so that searches can combine and store whole sets at once.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(in crate::forward) struct AtomSet {
    pub(in crate::forward) words: Vec<u64>,
}

impl AtomSet {
    pub(in crate::forward) fn empty(task: &Task) -> Self {
        Self { words: vec![0; task.atom_count().div_ceil(64)] }
    }

    #[inline]
    pub(in crate::forward) fn contains(&self, atom: AtomId) -> bool {
        self.words[atom.index() / 64] >> (atom.index() % 64) & 1 != 0
    }

    #[inline]
    pub(in crate::forward) fn satisfies(&self, literal: Literal) -> bool {
        self.contains(literal.atom()) == literal.is_positive()
    }

    #[inline]
    pub(in crate::forward) fn insert(&mut self, atom: AtomId) {
        self.words[atom.index() / 64] |= 1 << (atom.index() % 64);
    }

    #[inline]
    pub(in crate::forward) fn make_true(&mut self, literal: Literal) {
        let (word, bit) = (&mut self.words[literal.atom().index() / 64], literal.atom().index() % 64);
        *word = *word & !(1 << bit) | u64::from(literal.is_positive()) << bit;
    }

    #[inline]
    pub(in crate::forward) fn copy_from(&mut self, other: &Self) {
        self.words.copy_from_slice(&other.words);
    }

    #[inline]
    pub(in crate::forward) fn add_all(&mut self, other: &Self) {
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word |= other);
    }

    #[inline]
    pub(in crate::forward) fn keep_only(&mut self, other: &Self) {
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word &= other);
    }

    #[inline]
    pub(in crate::forward) fn remove_all(&mut self, other: &[u64]) {
        self.words.iter_mut().zip(other).for_each(|(word, other)| *word &= !other);
    }

    /// How many of these atoms `other` lacks.
    #[inline]
    pub(in crate::forward) fn count_missing_from(&self, other: &Self) -> u32 {
        self.words.iter().zip(&other.words).map(|(word, other)| (word & !other).count_ones()).sum()
    }

    #[inline]
    pub(in crate::forward) fn is_subset(&self, other: &Self) -> bool {
        self.words.iter().zip(&other.words).all(|(word, other)| word & !other == 0)
    }

    #[inline]
    pub(in crate::forward) fn iter(&self) -> impl Iterator<Item = AtomId> {
        ones(self.words.iter().copied()).map(AtomId::new)
    }
}

/// The positions of the set bits.
#[inline]
pub(in crate::forward) fn ones(words: impl Iterator<Item = u64>) -> impl Iterator<Item = usize> {
    words.enumerate().flat_map(|(index, mut word)| {
        std::iter::from_fn(move || {
            let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
            word &= word - 1;
            Some(index * 64 + bit)
        })
    })
}

pub(in crate::forward) type Values = IdVec<FluentId, f64>;

#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::forward) struct State {
    /// With the derived atoms, and without those that nothing depends on.
    pub(in crate::forward) atoms: AtomSet,
    pub(in crate::forward) values: Values,
}

impl State {
    #[inline]
    pub(in crate::forward) fn copy_from(&mut self, other: &Self) {
        self.atoms.copy_from(&other.atoms);
        if !self.values.is_empty() {
            self.values.copy_from_slice(&other.values);
        }
    }

    pub(in crate::forward) fn satisfies(&self, task: &Task, condition: &Condition) -> bool {
        let holds = |part: &Condition| match part {
            Condition::Literal(literal) => self.atoms.satisfies(*literal),
            _ => self.satisfies(task, part),
        };
        match condition {
            Condition::Literal(literal) => self.atoms.satisfies(*literal),
            Condition::Comparison(comparison) => compare(&task.comparisons[*comparison], &self.values),
            Condition::And(parts) => parts.iter().all(holds),
            Condition::Or(parts) => parts.iter().any(holds),
        }
    }
}

#[inline]
pub(in crate::forward) fn compare(comparison: &Comparison, values: &Values) -> bool {
    comparison.relation.holds(evaluate(&comparison.left, values), evaluate(&comparison.right, values))
}

#[inline]
pub(in crate::forward) fn evaluate(expression: &Expression, values: &Values) -> f64 {
    match expression {
        Expression::Number(number) => *number,
        Expression::Fluent(fluent) => values[*fluent],
        _ => evaluate_compound(expression, values),
    }
}

/// Apart from [`evaluate`] so that the common cases can be inlined.
fn evaluate_compound(expression: &Expression, values: &Values) -> f64 {
    match expression {
        Expression::Binary(operation, left, right) => operation.apply(evaluate(left, values), evaluate(right, values)),
        // An instantaneous action has no duration.
        _ => f64::NAN,
    }
}
