//! Bounds on a fluent that only gives back what was put in, as the load of a truck does.
//!
//! Unloading lowers the load with no guard, but it uses up an atom, its *receipt*, which only loading adds. If every
//! withdrawal uses up a receipt, and whatever adds a receipt has deposited its worth by then, the fluent never falls by
//! more than the worth of the initial receipts. The same goes for rising, with the signs turned. A receipt that nothing
//! adds, such as a coin on the floor, is the simplest case.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::bounds::Bounds;
use crate::analysis::interval::Interval;
use crate::base::ids::Lists;
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::{Endpoint, Update};
use crate::task::{ActionId, AtomId, Expression, FluentId, NumericEffect, Task};

/// One numeric effect of an action.
#[derive(Clone, Copy)]
struct Entry {
    action: ActionId,
    at: Endpoint,
    is_certain: bool,
    /// `None` unless it is an increase or a decrease by a constant.
    shift: Option<f64>,
}

/// One end of an action that may add an atom.
#[derive(Clone, Copy)]
struct Adder {
    action: ActionId,
    at: Endpoint,
}

/// For each fluent, bounds that it never passes.
pub(super) fn limits(task: &Task, stop: &Stop) -> Result<Bounds, Stopped> {
    if task.initial_values.is_empty() {
        return Ok(Bounds::default());
    }
    let entries: Lists<FluentId, Entry> =
        Lists::grouped(task.initial_values.len(), task.actions().flat_map(|action| entries_of(task, action)));
    stop.check()?;
    let atoms = Atoms {
        adders: Lists::grouped(task.atom_count(), task.actions().flat_map(|action| adds_of(task, action))),
        initial: task.initial_atoms.iter().copied().collect(),
        timed: task.timed_literals.iter().filter(|(_, it)| it.is_positive()).map(|(_, it)| it.atom()).collect(),
    };
    let mut limits = Bounds::default();
    for (fluent, &initial) in task.initial_values.enumerate() {
        stop.check()?;
        let most_withdrawn = |sign| Account { task, atoms: &atoms, entries: &entries[fluent], sign }.most_withdrawn();
        let start = Interval::point(initial);
        let least = most_withdrawn(1.0).map_or(f64::NEG_INFINITY, |amount| start.plus(amount.negated()).least);
        let most = most_withdrawn(-1.0).map_or(f64::INFINITY, |amount| start.plus(amount).most);
        limits.push(if start.is_empty() { Interval::ALL } else { Interval::between(least, most) });
    }
    task.timed_fluents.iter().for_each(|(_, change)| limits[change.fluent] = Interval::ALL);
    Ok(limits)
}

fn entries_of(task: &Task, action: ActionId) -> impl Iterator<Item = (FluentId, Entry)> + Clone {
    task.conditional_effects(action).iter().flat_map(move |effect| {
        let (at, is_certain) = (effect.at, effect.conditions.is_empty());
        effect.numeric.iter().map(move |update| (update.fluent, Entry { action, at, is_certain, shift: shift(update) }))
    })
}

fn shift(effect: &NumericEffect) -> Option<f64> {
    match (effect.update, &effect.value) {
        (_, value) if value.is_undefined() => None,
        (Update::Increase, Expression::Number(amount)) => Some(*amount),
        (Update::Decrease, Expression::Number(amount)) => Some(-amount),
        _ => None,
    }
}

fn adds_of(task: &Task, action: ActionId) -> impl Iterator<Item = (AtomId, Adder)> + Clone {
    let certain = [Endpoint::Start, Endpoint::End].map(|at| (at, task.effects(action, at)));
    let conditional = task.conditional_effects(action).iter().map(|effect| (effect.at, &effect.literals[..]));
    certain.into_iter().chain(conditional).flat_map(move |(at, literals)| {
        literals.iter().filter(|literal| literal.is_positive()).map(move |it| (it.atom(), Adder { action, at }))
    })
}

/// Where true atoms come from.
struct Atoms {
    adders: Lists<AtomId, Adder>,
    initial: FxHashSet<AtomId>,
    timed: FxHashSet<AtomId>,
}

/// The effects on one fluent, read in one direction.
struct Account<'a> {
    task: &'a Task,
    atoms: &'a Atoms,
    /// Sorted by action.
    entries: &'a [Entry],
    /// 1 if an increase is a deposit, and -1 if a decrease is.
    sign: f64,
}

impl Account<'_> {
    /// How far withdrawals can ever exceed deposits, if that is bounded.
    fn most_withdrawn(&self) -> Option<Interval> {
        if self.entries.iter().any(|entry| entry.shift.is_none()) {
            return None;
        }
        let worths = self.receipts()?;
        let mut issued = FxHashMap::<ActionId, f64>::default();
        // Receipts at the start come first, since only deposits at the start cover them.
        for at in [Endpoint::Start, Endpoint::End] {
            for (&receipt, worth) in &worths {
                for adder in self.atoms.adders[receipt].iter().filter(|adder| adder.at == at) {
                    let total = issued.entry(adder.action).or_default();
                    *total += worth;
                    if *total > self.deposited(*adder) {
                        return None;
                    }
                }
            }
        }
        let initial = worths.iter().filter(|(receipt, _)| self.atoms.initial.contains(receipt));
        Some(initial.map(|(_, &worth)| Interval::point(worth)).fold(Interval::point(0.0), Interval::plus))
    }

    /// A receipt for each withdrawal, with the most that it is ever redeemed for.
    fn receipts(&self) -> Option<BTreeMap<AtomId, f64>> {
        let mut worths = BTreeMap::<AtomId, f64>::new();
        let mut backings = FxHashMap::default();
        for entries in self.entries.chunk_by(|first, second| first.action == second.action) {
            let withdrawals = entries.iter().filter(|entry| self.amount(entry) < 0.0);
            let Some(first) = withdrawals.clone().map(|entry| entry.at).min() else { continue };
            let amount: f64 = withdrawals.map(|entry| -self.amount(entry)).sum();
            let mut used_up = self.used_up(entries[0].action, first);
            let receipt =
                used_up.find(|&atom| *backings.entry(atom).or_insert_with(|| self.backing(atom)) >= amount)?;
            let worth = worths.entry(receipt).or_default();
            *worth = worth.max(amount);
        }
        Some(worths)
    }

    /// The atoms that the action needs and deletes at one instant, no later than `last`. No two steps can share one.
    fn used_up(&self, action: ActionId, last: Endpoint) -> impl Iterator<Item = AtomId> {
        [Endpoint::Start, Endpoint::End].into_iter().filter(move |&at| at <= last).flat_map(move |at| {
            let needed = self.task.conditions(action, at.when()).iter().filter(|literal| literal.is_positive());
            needed.filter(move |&&it| self.task.effects(action, at).contains(&!it)).map(|literal| literal.atom())
        })
    }

    /// The least that has been deposited whenever the atom is added.
    fn backing(&self, atom: AtomId) -> f64 {
        let mut least = if self.atoms.timed.contains(&atom) { 0.0 } else { f64::INFINITY };
        for &adder in &self.atoms.adders[atom] {
            least = least.min(self.deposited(adder));
            if least == 0.0 {
                break;
            }
        }
        least
    }

    /// What the action is sure to have deposited by that end.
    fn deposited(&self, adder: Adder) -> f64 {
        let first = self.entries.partition_point(|entry| entry.action < adder.action);
        let own = self.entries[first..].iter().take_while(|entry| entry.action == adder.action);
        own.filter(|entry| entry.is_certain && entry.at <= adder.at).map(|entry| self.amount(entry).max(0.0)).sum()
    }

    /// Positive for a deposit.
    fn amount(&self, entry: &Entry) -> f64 {
        self.sign * entry.shift.unwrap_or_default()
    }
}
