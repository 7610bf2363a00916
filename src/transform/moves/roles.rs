//! Sorts atoms by how time bears on them.

use super::time_windows::TimeWindows;
use crate::base::ids::{Id, IdVec};
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::{Endpoint, When};
use crate::task::{ActionId, AtomId, Condition, Literal, Task};

/// Whether a search or the timeline sees to an atom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// The search does, as in a task without time.
    Plain,
    /// Only timed literals change it. A search takes it for granted, and the timeline moves its users into a window
    /// (Gerevini, Saetti and Serina, 2006).
    Windowed,
    /// It holds only while an action, its envelope, runs. To a search it holds from then on, and the timeline keeps its
    /// users within the latest envelope.
    Enveloped,
}

/// What the task does with a literal.
#[derive(Clone, Copy, Default)]
struct Usage {
    /// An action achieves it at its start and undoes it at its end.
    is_offered: bool,
    /// More than one action does.
    is_offered_twice: bool,
    is_initial: bool,
    /// Some effect other than such a pair achieves it.
    is_achieved: bool,
    is_timed: bool,
    /// By an action that does not see to it itself.
    is_needed: bool,
    /// In a disjunction, a conditional effect, a rule or the goal.
    is_in_formula: bool,
}

/// The role of each atom of a temporal task.
pub(crate) struct Roles {
    pub(super) of: IdVec<AtomId, Role>,
    usage: IdVec<Literal, Usage>,
    pub(crate) windows: TimeWindows,
}

/// The literals that hold from the action's start to its end.
fn offers(task: &Task, action: ActionId) -> impl Iterator<Item = Literal> {
    let at_end = task.effects(action, Endpoint::End);
    task.effects(action, Endpoint::Start).iter().copied().filter(|&literal| at_end.contains(&!literal))
}

impl Roles {
    /// Without `finds_envelopes`, no atom is [`Role::Enveloped`].
    pub(super) fn new(task: &Task, finds_envelopes: bool, stop: &Stop) -> Result<Self, Stopped> {
        let usage = usage(task, stop)?;
        let is_initial: IdVec<AtomId, bool> =
            (0..task.atom_count()).map(|atom| usage[Literal::of(AtomId::new(atom), true)].is_initial).collect();
        let role = |atom: AtomId| {
            let both = [true, false].map(|positive| usage[Literal::of(atom, positive)]);
            let [positive, negative] = both;
            if both.iter().any(|usage| usage.is_achieved || usage.is_in_formula) || negative.is_offered {
                Role::Plain
            } else if both.iter().any(|usage| usage.is_timed) {
                if positive.is_offered { Role::Plain } else { Role::Windowed }
            } else if finds_envelopes
                && positive.is_offered
                && positive.is_needed
                && !negative.is_needed
                && !is_initial[atom]
            {
                Role::Enveloped
            } else {
                Role::Plain
            }
        };
        let of: IdVec<AtomId, Role> = is_initial.ids().map(role).collect();

        let windowed = is_initial.enumerate().filter(|&(atom, _)| of[atom] == Role::Windowed);
        let windows = TimeWindows::new(task, windowed.map(|(atom, &holds)| Literal::of(atom, holds)));
        Ok(Self { of, usage, windows })
    }

    /// The atoms that the encoding adds are plain.
    #[inline]
    pub(super) fn role(&self, atom: AtomId) -> Role {
        self.of.get(atom.index()).copied().unwrap_or(Role::Plain)
    }

    /// Whether something may have to happen while the action runs, for the sake of a literal that is not enveloped.
    pub(super) fn needs_room_inside(&self, task: &Task, action: ActionId) -> bool {
        offers(task, action).any(|literal| {
            self.of[literal.atom()] == Role::Plain
                && (self.usage[literal].is_needed || self.usage[literal].is_in_formula)
        })
    }

    /// Whether the atom is true only while this one action runs, so that it is false between whole moves.
    pub(super) fn is_private_lock(&self, task: &Task, action: ActionId, atom: AtomId) -> bool {
        let held = Literal::of(atom, true);
        let Usage { is_offered_twice, is_initial, is_achieved, is_timed, .. } = self.usage[held];
        !(is_offered_twice || is_initial || is_achieved || is_timed) && offers(task, action).any(|it| it == held)
    }

    pub(crate) fn is_ever_deleted(&self, atom: AtomId) -> bool {
        let [positive, negative] = [true, false].map(|positive| self.usage[Literal::of(atom, positive)]);
        negative.is_achieved || negative.is_offered || positive.is_offered
    }
}

fn usage(task: &Task, stop: &Stop) -> Result<IdVec<Literal, Usage>, Stopped> {
    let mut usage: IdVec<Literal, Usage> = IdVec::filled(Usage::default(), task.atom_count() * 2);
    let mut formulas: Vec<&Condition> = task.goal.iter().chain(task.axioms.iter().map(|axiom| &axiom.body)).collect();
    for action in task.actions() {
        stop.check()?;
        let [at_start, at_end] = [Endpoint::Start, Endpoint::End].map(|at| task.effects(action, at));
        for &literal in at_start {
            if at_end.contains(&!literal) {
                usage[literal].is_offered_twice = usage[literal].is_offered;
                usage[literal].is_offered = true;
            } else {
                usage[literal].is_achieved = true;
            }
        }
        for &literal in at_end {
            usage[literal].is_achieved |= !at_start.contains(&!literal);
        }
        for when in When::ALL {
            for &literal in task.conditions(action, when) {
                // What an action gives back at its end, the last one of its kind has left for it.
                let is_own = if when == When::AtStart {
                    !literal.is_positive() && at_end.contains(&literal) && at_start.contains(&!literal)
                } else {
                    at_start.contains(&literal)
                };
                usage[literal].is_needed |= !is_own;
            }
        }
        let Some(extras) = task.extras(action) else { continue };
        formulas.extend(extras.conditions.iter().map(|(_, condition)| condition));
        for effect in &extras.effects {
            formulas.extend(effect.conditions.iter().map(|(_, condition)| condition));
            for &literal in &effect.literals {
                usage[literal].is_achieved = true;
            }
        }
    }
    for formula in formulas {
        formula.for_each_literal(&mut |literal| usage[literal].is_in_formula = true);
    }
    for &atom in &task.initial_atoms {
        usage[Literal::of(atom, true)].is_initial = true;
    }
    for &(_, literal) in &task.timed_literals {
        usage[literal].is_timed = true;
    }
    Ok(usage)
}
