//! Runs as much of a relaxed plan as the real task allows, repairing it on the way.

use super::effort::Effort;
use super::relaxed::RelaxedStep;
use super::space::state::{AtomSet, State};
use super::space::{Space, effects, preconditions};
use super::tree::{Cursor, Tree};
use super::tuning::knob;
use crate::ground::task::{ActionId, Literal};
use crate::ids::IdVec;

/// A step that changes a fluent is run at most this often in one lookahead.
const MOST_REPEATS: u32 = 256;
const NO_STEP: u32 = u32::MAX;

pub(super) struct Lookahead<'task> {
    space: Space<'task>,
    /// The steps still to run, shallowest first.
    pending: Vec<RelaxedStep>,
    /// How many pending steps need each literal.
    needs: IdVec<Literal, u32>,
    /// During a repair, the position of the pending step that each literal is the purpose of.
    wanted: IdVec<Literal, u32>,
    applicable: Vec<ActionId>,
}

impl<'task> Lookahead<'task> {
    pub(super) fn new(space: Space<'task>) -> Self {
        let literal_count = space.task.atom_count() * 2;
        Self {
            space,
            pending: Vec::new(),
            needs: IdVec::filled(0, literal_count),
            wanted: IdVec::filled(NO_STEP, literal_count),
            applicable: Vec::new(),
        }
    }

    /// Advances the cursor, adds the atoms of each state on the way to `reached`, and returns the number of steps.
    pub(super) fn run(
        &mut self,
        plan: &[RelaxedStep],
        tree: &mut Tree<'_>,
        cursor: &mut Cursor,
        reached: &mut AtomSet,
        effort: &mut Effort,
    ) -> u32 {
        self.pending.extend(plan.iter().map(|&step| RelaxedStep { repeats: step.repeats.min(MOST_REPEATS), ..step }));
        self.pending.sort_by_key(|step| step.depth);
        for step in plan {
            preconditions(self.space.task, step.action).iter().for_each(|&literal| self.needs[literal] += 1);
        }
        effort.spend(plan.len() * 50);
        let mut length = 0;
        while let Some((position, action)) =
            self.next_step(&cursor.state, effort).or_else(|| self.repair(&cursor.state, effort))
        {
            if !tree.advance(cursor, action, effort) {
                self.retire(|index, _| index == position);
                continue;
            }
            length += 1;
            reached.add_all(&cursor.state.atoms);
            if self.space.is_goal(&cursor.state) {
                break;
            }
            effort.spend(self.pending.len() * 4);
            self.pending[position].repeats -= 1;
            self.pending
                .iter_mut()
                .enumerate()
                .filter(|(index, step)| *index != position && step.action == action)
                .for_each(|(_, step)| step.repeats -= 1);
            self.retire(|_, step| {
                step.repeats == 0 || step.purpose.is_some_and(|purpose| cursor.state.atoms.satisfies(purpose))
            });
        }
        self.retire(|_, _| true);
        length
    }

    fn retire(&mut self, is_done: impl Fn(usize, &RelaxedStep) -> bool) {
        let mut index = 0;
        self.pending.retain(|step| {
            let is_done = is_done(index, step);
            index += 1;
            if is_done {
                preconditions(self.space.task, step.action).iter().for_each(|&literal| self.needs[literal] -= 1);
            }
            !is_done
        });
    }

    /// The applicable step that takes the least away from the others.
    fn next_step(&self, state: &State, effort: &mut Effort) -> Option<(usize, ActionId)> {
        let mut best: Option<(u32, usize)> = None;
        for (position, step) in self.pending.iter().enumerate() {
            effort.spend(6);
            if self.space.is_applicable(step.action, state) && !self.is_premature(step.action, state) {
                effort.spend(20);
                let harm = self.harm(step.action, step.action, state);
                if harm >= 1000 && knob!("keepgoals", 0) == 1 {
                    continue;
                }
                if harm == 0 {
                    return Some((position, step.action));
                }
                let harm = if knob!("harm", 1) == 1 { harm } else { 1 };
                best = Some(best.map_or((harm, position), |best| best.min((harm, position))));
            }
        }
        best.map(|(_, position)| (position, self.pending[position].action))
    }

    fn is_premature(&self, action: ActionId, state: &State) -> bool {
        let mut adds = effects(self.space.task, action).iter().filter(|effect| effect.is_positive());
        adds.any(|add| self.space.goal_order().must_wait(add.atom(), &state.atoms))
    }

    /// How many needs of other pending steps and of the goal `action` destroys, if it runs in place of `planned`.
    fn harm(&self, action: ActionId, planned: ActionId, state: &State) -> u32 {
        let task = self.space.task;
        let destroyed =
            effects(task, action).iter().map(|&effect| !effect).filter(|&literal| state.atoms.satisfies(literal));
        destroyed
            .map(|literal| {
                let is_goal = literal.is_positive() && self.space.goal_atoms().contains(literal.atom());
                let own = if preconditions(task, planned).contains(&literal) {
                    self.pending.iter().filter(|step| step.action == planned).count() as u32
                } else {
                    0
                };
                self.needs[literal] - own + u32::from(is_goal) * 1000
            })
            .sum()
    }

    /// Another applicable action for the purpose of a pending step, the shallowest that has one.
    fn repair(&mut self, state: &State, effort: &mut Effort) -> Option<(usize, ActionId)> {
        if self.pending.is_empty() {
            return None;
        }
        let task = self.space.task;
        for (position, step) in self.pending.iter().enumerate().rev() {
            if let Some(purpose) = step.purpose {
                if knob!("needed", 1) == 0
                    || self.needs[purpose] > 0
                    || self.space.goal_atoms().contains(purpose.atom())
                {
                    self.wanted[purpose] = position as u32;
                }
            }
        }
        self.applicable.clear();
        self.space.applicable(state, &mut self.applicable, effort);
        effort.spend(self.applicable.len() * 10 + self.pending.len() * 4);
        let mut best = (NO_STEP, 0, ActionId::default());
        for &action in &self.applicable {
            let position = effects(task, action).iter().map(|&literal| self.wanted[literal]).min().unwrap_or(NO_STEP);
            if position != NO_STEP && position <= best.0 && !self.is_premature(action, state) {
                let harm = self.harm(action, self.pending[position as usize].action, state);
                if harm >= 1000 && knob!("keepgoals", 0) >= 1 {
                    continue;
                }
                best = best.min((position, harm, action));
            }
        }
        self.pending.iter().filter_map(|step| step.purpose).for_each(|purpose| self.wanted[purpose] = NO_STEP);
        (best.0 != NO_STEP).then_some((best.0 as usize, best.2))
    }
}
