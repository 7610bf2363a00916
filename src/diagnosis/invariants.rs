//! What holds in every reachable state, summarised so that a large task stays readable.

use serde::{Deserialize, Serialize};

use super::pruning::Pruning;
use super::wording::{TaskPrinter, rounded};
use crate::analysis::interval::Interval;
use crate::analysis::invariants::MutexGroups;
use crate::analysis::mutex::Mutexes;
use crate::base::bits;
use crate::base::ids::{Id, Lists};
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::{FunctionId, Model, ObjectId, PredicateId};
use crate::pddl::print::{atom_text, list};
use crate::task::{AtomId, FluentId, Task};

/// A function with more fluents gets one line for all. A guess at what is pleasant to read.
const MOST_LISTED_FLUENTS: usize = 6;

/// Groups of atoms that differ only in their objects. At most one atom of each group holds at a time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct GroupFamily {
    /// The forms of the atoms of the first group, with `*` where they differ.
    pub(crate) example: Vec<String>,
    pub(crate) groups: usize,
    /// The atoms in its largest group.
    pub(crate) atoms: usize,
}

/// The bounds of one fluent, or of all of one function.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FluentBounds {
    /// With `*` for the arguments, if it stands for several.
    pub(crate) fluent: String,
    pub(crate) fluents: usize,
    /// How many of them never have a value.
    pub(crate) undefined: usize,
    pub(crate) least: Option<f64>,
    pub(crate) most: Option<f64>,
}

/// The atoms of one predicate in a group.
struct Form {
    predicate: PredicateId,
    /// `None` where the atoms differ.
    objects: Vec<Option<ObjectId>>,
}

impl Form {
    /// What the forms of one family have in common.
    fn shape(&self) -> (PredicateId, Vec<bool>) {
        (self.predicate, self.objects.iter().map(Option::is_some).collect())
    }

    fn text(&self, model: &Model) -> String {
        let argument = |object: &Option<ObjectId>| object.map_or("*", |object| &model.objects[object]);
        atom_text(model, self.predicate, self.objects.iter().map(argument))
    }
}

/// Covers the atoms greedily with `proved` groups, or larger ones in which every two are a mutex pair. The largest families
/// come first.
pub(super) fn group_families(
    pruning: &Pruning,
    proved: Option<&MutexGroups>,
    mutexes: &Mutexes,
    stop: &Stop,
) -> Result<Vec<GroupFamily>, Stopped> {
    let mut families = Vec::new();
    let mut positions = rustc_hash::FxHashMap::default();
    let atom_count = pruning.task.atom_count();
    let mut is_covered = vec![false; atom_count];
    for seed in (0..atom_count).map(AtomId::new) {
        stop.check()?;
        if is_covered[seed.index()] || mutexes.are_mutex(seed, seed) {
            continue;
        }
        let of_pairs = (!mutexes.is_empty()).then(|| largest_group(pruning, mutexes, seed));
        let of_seed = proved.into_iter().flat_map(|proved| proved.of_atom[seed].iter().map(|&it| &proved.atoms[it]));
        let reachable = |atoms: &[AtomId]| atoms.iter().copied().filter(|&it| !mutexes.are_mutex(it, it)).collect();
        let group: Vec<AtomId> = of_seed.map(reachable).chain(of_pairs).max_by_key(Vec::len).unwrap_or_default();
        if group.len() < 2 {
            continue;
        }
        group.iter().for_each(|atom| is_covered[atom.index()] = true);
        let forms = forms(pruning.task, &group);
        let position = *positions.entry(forms.iter().map(Form::shape).collect::<Vec<_>>()).or_insert(families.len());
        if position == families.len() {
            let example = forms.iter().map(|form| form.text(pruning.model)).collect();
            families.push(GroupFamily { example, groups: 0, atoms: 0 });
        }
        families[position].groups += 1;
        families[position].atoms = families[position].atoms.max(group.len());
    }
    families.sort_by_key(|family| std::cmp::Reverse(family.groups * family.atoms));
    Ok(families)
}

/// A group that means something is mostly about one object, so one is grown for each argument of the seed, from the
/// atoms that mention it.
fn largest_group(pruning: &Pruning, mutexes: &Mutexes, seed: AtomId) -> Vec<AtomId> {
    let task = pruning.task;
    let (predicate, objects) = task.atom(seed);
    let rivals = bits::ones(mutexes.row(seed).iter().copied()).filter(|&index| index < task.atom_count());
    let rivals: Vec<AtomId> = rivals.map(AtomId::new).filter(|&atom| !mutexes.are_mutex(atom, atom)).collect();
    let grown_by = |remoteness: &dyn Fn(AtomId) -> u8| {
        let mut candidates = rivals.clone();
        candidates.sort_by_cached_key(|&atom| remoteness(atom));
        let (mut group, mut allowed) = (vec![seed], mutexes.row(seed).to_vec());
        for atom in candidates {
            if bits::contains(&allowed, atom.index()) {
                group.push(atom);
                bits::keep_only(&mut allowed, mutexes.row(atom));
            }
        }
        group
    };
    let about = |position: usize| {
        grown_by(&|atom| match task.atom(atom) {
            (other, arguments) if other == predicate && arguments[position] == objects[position] => 0,
            (other, arguments) if other != predicate && arguments.contains(&objects[position]) => 1,
            _ => 2,
        })
    };
    let of_predicate = grown_by(&|atom| u8::from(task.atom(atom).0 != predicate));
    [of_predicate].into_iter().chain((0..objects.len()).rev().map(about)).max_by_key(Vec::len).unwrap_or_default()
}

/// One for each predicate among the atoms, with `*` where they differ.
pub(super) fn form_texts(printer: TaskPrinter<'_>, atoms: &[AtomId]) -> Vec<String> {
    forms(printer.task, atoms).iter().map(|form| form.text(printer.model)).collect()
}

/// By predicate.
fn forms(task: &Task, group: &[AtomId]) -> Vec<Form> {
    let mut atoms: Vec<_> = group.iter().map(|&atom| task.atom(atom)).collect();
    atoms.sort_unstable();
    let form = |alike: &[(PredicateId, &[ObjectId])]| {
        let (predicate, first) = alike[0];
        let shared =
            |position: usize| Some(first[position]).filter(|&it| alike.iter().all(|(_, other)| other[position] == it));
        Form { predicate, objects: (0..first.len()).map(shared).collect() }
    };
    atoms.chunk_by(|first, second| first.0 == second.0).map(form).collect()
}

/// In the order of the functions.
pub(super) fn fluent_bounds(pruning: &Pruning) -> Vec<FluentBounds> {
    let (model, task) = (pruning.model, pruning.task);
    let by_function: Lists<FunctionId, FluentId> =
        Lists::grouped(model.functions.len(), task.initial_values.ids().map(|fluent| (task.fluent(fluent).0, fluent)));
    let summarise = |fluent: String, members: &[FluentId]| {
        let bounds = members.iter().map(|&member| pruning.reached().bounds(member));
        let hull = bounds.clone().fold(Interval::EMPTY, Interval::hull);
        let finite = |bound: f64| Some(rounded(bound)).filter(|bound| bound.is_finite());
        let undefined = bounds.filter(|bounds| bounds.is_empty()).count();
        FluentBounds { fluent, fluents: members.len(), undefined, least: finite(hull.least), most: finite(hull.most) }
    };
    let mut lines = Vec::new();
    for (id, function) in model.functions.enumerate().filter(|(id, _)| !model.misuses.contains(id)) {
        let members = &by_function[id];
        if members.len() > MOST_LISTED_FLUENTS {
            lines.push(summarise(list(&function.name, vec!["*"; function.arity]), members));
        } else {
            lines.extend(members.iter().map(|&member| summarise(pruning.printer().fluent(member), &[member])));
        }
    }
    lines
}
