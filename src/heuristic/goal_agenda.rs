//! Splits the goal into stages, each of which adds all that is wanted of one more object.
//!
//! It is a goal agenda (Koehler and Hoffmann, 2000) whose entries are objects. The goals of one object tend to spoil each
//! other, like the two faces of a sheet and its place on the pile, so they are sought together.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::relaxed::{Bias, RelaxedGraph, RelaxedPlanner};
use crate::base::ids::Id;
use crate::base::work::Meter;
use crate::pddl::model::{ObjectId, PredicateId};
use crate::space::{Goal, StateSpace};
use crate::task::{AtomId, AtomSet, Task};

/// With more objects than this, a stage takes several. Each stage holds two sets of atoms, and starts a search.
const MOST_STAGES: usize = 128;

/// A goal on the way to the task's.
pub(crate) struct Stage {
    /// It includes the goals of the earlier stages.
    pub(crate) goal: Goal,
    /// The atoms that name an object whose turn has not come.
    pub(crate) waiting: AtomSet,
}

impl Stage {
    pub(super) fn memory_bytes(&self) -> usize {
        2 * size_of_val(&*self.waiting.words)
    }
}

/// The stages before the task's own goal. Objects come as the goal order has them, and else the nearest first.
pub(super) fn stages(space: StateSpace<'_>, graph: &RelaxedGraph) -> Vec<Stage> {
    let task = space.task;
    let mut planner = RelaxedPlanner::new(space, graph, Bias::plain(0));
    planner.plan(space.initial(), &mut Meter::default());
    let mut groups: Vec<_> = goals_by_subject(task, space.goal_atoms()).into_iter().collect();
    groups.sort_by_cached_key(|(_, goals)| {
        let waits_for = |&goal: &AtomId| {
            space.goal_order().predecessors(goal).iter().filter(|earlier| goals.binary_search(earlier).is_err()).count()
        };
        (goals.iter().map(waits_for).max(), goals.iter().map(|&goal| planner.cost(goal)).max())
    });

    let subjects_per_stage = groups.len().div_ceil(MOST_STAGES).max(1);
    let turns: FxHashMap<ObjectId, usize> =
        groups.iter().enumerate().map(|(place, (subject, _))| (*subject, place / subjects_per_stage)).collect();
    let mut met = AtomSet::empty(task);
    let mut stages = Vec::new();
    for groups in groups.chunks(subjects_per_stage) {
        groups.iter().flat_map(|(_, goals)| goals).for_each(|&goal| met.insert(goal));
        if met.iter().count() < task.goal.len() {
            stages.push(Stage { goal: Goal::of_atoms(met.clone()), waiting: AtomSet::empty(task) });
        }
    }
    for atom in (0..task.atom_count()).map(AtomId::new) {
        let turn = task.atom(atom).1.iter().filter_map(|object| turns.get(object)).max();
        stages.iter_mut().take(turn.copied().unwrap_or(0)).for_each(|stage| stage.waiting.insert(atom));
    }
    stages
}

/// The goals of each subject, in ascending order. A goal's subject is the argument that has goals of the most predicates,
/// and of those the one with the fewest goals.
fn goals_by_subject(task: &Task, goals: &AtomSet) -> BTreeMap<ObjectId, Vec<AtomId>> {
    let mut mentions: FxHashMap<ObjectId, (FxHashSet<PredicateId>, usize)> = FxHashMap::default();
    for (predicate, objects) in goals.iter().map(|goal| task.atom(goal)) {
        for &object in objects {
            let (predicates, count) = mentions.entry(object).or_default();
            predicates.insert(predicate);
            *count += 1;
        }
    }
    let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for goal in goals.iter() {
        let rank = |object: &&ObjectId| (Reverse(mentions[*object].0.len()), mentions[*object].1);
        if let Some(&subject) = task.atom(goal).1.iter().min_by_key(rank) {
            groups.entry(subject).or_default().push(goal);
        }
    }
    groups
}

#[cfg(test)]
mod tests {
    use crate::base::stop::Stop;
    use crate::fixtures::{Fixture, blocks};

    /// For each stage, which of `goals` it has.
    fn goals_by_stage<const N: usize>(fixture: &Fixture, goals: [&str; N]) -> Vec<[bool; N]> {
        let stages = fixture.prepared.stages(&Stop::default()).unwrap();
        let has = |stage, goal| fixture.space().toward(stage).goal_atoms().contains(fixture.atom(goal));
        stages.iter().map(|stage| goals.map(|goal| has(&stage.goal, goal))).collect()
    }

    #[test]
    fn a_tower_is_staged_from_the_bottom() {
        let goals = ["on b c", "on d b", "on e d"];
        let stages = goals_by_stage(&blocks("(on e d) (on d b) (on b c)"), goals);
        assert!(!stages.is_empty() && stages.iter().all(|&[bottom, _, top]| bottom && !top), "{stages:?}");
    }

    #[test]
    fn an_order_among_the_goals_of_one_object_does_not_put_it_off() {
        let domain = "(:predicates (up ?s) (down ?s) (signed ?s) (filed ?s) (first ?s) (follows ?s ?t))
            (:action lower :parameters (?s) :precondition (up ?s) :effect (and (down ?s) (not (up ?s))))
            (:action lift :parameters (?s) :precondition (down ?s) :effect (and (up ?s) (not (down ?s))))
            (:action sign :parameters (?s) :precondition (down ?s) :effect (signed ?s))
            (:action start :parameters (?s) :precondition (and (first ?s) (signed ?s)) :effect (filed ?s))
            (:action file :parameters (?s ?t) :precondition (and (follows ?s ?t) (filed ?t)) :effect (filed ?s))";
        let problem = "(:objects b a) (:init (up a) (up b) (first a) (follows b a))
            (:goal (and (up a) (signed a) (filed a) (filed b)))";
        let fixture = Fixture::new(domain, problem);
        assert_eq!(goals_by_stage(&fixture, ["up a", "signed a", "filed a", "filed b"]), [[true, true, true, false]]);
        let waiting = &fixture.prepared.stages(&Stop::default()).unwrap()[0].waiting;
        assert!(waiting.contains(fixture.atom("filed b")) && !waiting.contains(fixture.atom("down a")));
    }
}
