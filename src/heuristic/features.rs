//! What novelty can be judged on in place of a state's atoms.
//!
//! Atoms show both too much and too little. A state is not new because another of several equal objects stands in a known
//! place, and it is new when a step has changed only a number, such as a position on a track.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::analysis::interchangeable;
use crate::base::ids::{Id, IdVec};
use crate::base::scramble::scramble;
use crate::base::work::Meter;
use crate::base::{bits, prices};
use crate::pddl::model::{Model, ObjectId};
use crate::space::StateSpace;
use crate::task::{AtomId, AtomSet, FluentId, State};

/// The values of all fluents are hashed to this many features, so that a counter cannot stay novel for ever. A guess.
const VALUE_FEATURES: usize = 512;

/// Maps a state to its features: its atoms up to interchangeable objects, and the values of its fluents.
pub(crate) struct Features {
    of_atom: IdVec<AtomId, u32>,
    /// The features of values come after those of atoms.
    first_of_values: usize,
    /// Those for which both a rise and a fall may help. Of the others, dominance knows which values are better.
    fluents: Vec<FluentId>,
    merges_atoms: bool,
}

impl Features {
    /// `model` names the atoms of the task.
    pub(crate) fn new(space: StateSpace<'_>, model: &Model) -> Self {
        let representatives = interchangeable::representatives(model);
        let mut by_name = FxHashMap::default();
        let mut of_atom = IdVec::filled(0, space.task.atom_count());
        for atom in space.relevance().atoms.iter() {
            let (predicate, objects) = space.task.atom(atom);
            let objects: SmallVec<[ObjectId; 4]> = objects.iter().map(|&object| representatives[object]).collect();
            // The atoms that a transformation has made have no names of their own.
            let name = (predicate, objects.is_empty().then_some(atom), objects);
            let next = by_name.len() as u32;
            of_atom[atom] = *by_name.entry(name).or_insert(next);
        }
        let helpful = &space.relevance().fluents;
        let fluents = helpful.ids().filter(|&fluent| helpful[fluent].up && helpful[fluent].down).collect();
        let merges_atoms = by_name.len() < space.relevance().atoms.iter().count();
        Self { of_atom, first_of_values: by_name.len(), fluents, merges_atoms }
    }

    /// Whether they tell states apart in any other way than atoms do.
    pub(crate) fn differ_from_atoms(&self) -> bool {
        self.merges_atoms || !self.fluents.is_empty()
    }

    /// A set with room for every feature.
    pub(crate) fn empty_set(&self) -> AtomSet {
        let count = self.first_of_values + if self.fluents.is_empty() { 0 } else { VALUE_FEATURES };
        AtomSet { words: vec![0; count.div_ceil(64)] }
    }

    /// Makes `features` those of `state`.
    pub(crate) fn describe(&self, state: &State, features: &mut AtomSet, meter: &mut Meter) {
        features.clear();
        let mut count = self.fluents.len();
        for atom in state.atoms.iter() {
            bits::insert(&mut features.words, self.of_atom[atom] as usize);
            count += 1;
        }
        for &fluent in &self.fluents {
            let hash = scramble(scramble(1, fluent.index() as u64), state.values[fluent].to_bits().swap_bytes());
            bits::insert(&mut features.words, self.first_of_values + (hash >> 32) as usize % VALUE_FEATURES);
        }
        meter.charge(prices::DESCRIBE_STATE, count + state.atoms.words.len());
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        size_of_val(&*self.of_atom) + size_of_val(&*self.fluents)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::Fixture;

    #[test]
    fn states_differ_by_values_but_not_by_which_equal_object_is_where() {
        let domain = "(:predicates (cart ?c) (in ?c) (out ?c)) (:functions (level))
            (:action leave :parameters (?c) :precondition (and (cart ?c) (in ?c)) :effect (and (out ?c) (not (in ?c))))
            (:action raise :effect (increase (level) 1))";
        let problem = "(:objects a b) (:init (cart a) (cart b) (in a) (in b) (= (level) 0))
            (:goal (and (out a) (out b) (= (level) 3)))";
        let fixture = Fixture::new(domain, problem);
        let features = Features::new(fixture.space(), &fixture.model);
        let after = |plan: &[&str]| {
            let mut set = features.empty_set();
            features.describe(&fixture.after(plan), &mut set, &mut Meter::default());
            set
        };
        assert_eq!(after(&["leave a"]), after(&["leave b"]));
        assert_ne!(after(&["leave a"]), after(&[]));
        assert_ne!(after(&["raise"]), after(&[]));
    }
}
