//! Walks from plan to plan, and at times takes a worse one (Kirkpatrick, Gelatt and Vecchi, 1983).

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::changes::{Item, agenda_of, change};
use super::draft::Draft;
use super::rebuilding::Rebuilder;
use super::relaxation::RelaxedTask;
use super::scored::{ScoredTask, WishId};
use crate::base::luby::luby;
use crate::base::prices;
use crate::base::stop::Stop;
use crate::base::work::Meter;
use crate::pddl::model::Model;
use crate::task::ActionId;
use crate::worker::beats;

// All of these are guesses.

/// A round cools down within so many changes, times a number of Luby's sequence.
const SHORTEST_ROUND: u64 = 300;
/// A round starts at a temperature between these shares of the weight of a random wish, or of the cost of a step.
const TEMPERATURES: std::ops::Range<f64> = 0.05..0.6;
/// Where steps are free, a plan that is no better is worse by this share of the temperature for each further step.
const GROWTH_PENALTY: f64 = 0.3;
/// In a plan that is not the best, a needless step is found only if no more than so many depend on it.
const MOST_DEPENDENTS: usize = 6;

/// The present plan, the best one, and the schedule of temperatures.
pub(super) struct Annealing<'task> {
    scored: &'task ScoredTask,
    rebuilder: Rebuilder<'task>,
    present: Draft<'task>,
    pub(super) best: Vec<ActionId>,
    pub(super) best_value: f64,
    /// The wishes that are still to be tried once before the first round, the heaviest last.
    untried: Vec<WishId>,
    round: u64,
    changes_left: u64,
    /// What the temperature falls by with each change.
    cooling: f64,
}

impl<'task> Annealing<'task> {
    pub(super) fn new(model: &'task Model, scored: &'task ScoredTask, relaxed: &'task RelaxedTask, seed: u64) -> Self {
        Self {
            scored,
            rebuilder: Rebuilder::new(model, scored, relaxed, ChaCha8Rng::seed_from_u64(seed)),
            present: Draft::new(scored),
            best: Vec::new(),
            best_value: f64::INFINITY,
            untried: Vec::new(),
            round: 0,
            changes_left: 0,
            cooling: 0.0,
        }
    }

    /// Goes on from a plan that is better than its own best.
    pub(super) fn adopt(&mut self, plan: &[ActionId], meter: &mut Meter) {
        self.present.set(plan, meter);
        if self.present.is_plan() {
            (self.best, self.best_value) = (self.present.steps().to_vec(), self.present.value());
        }
        if self.round == 0 {
            let weight = |&wish: &WishId| self.scored.wishes[wish].weight;
            self.untried = self.present.end().missed_wishes().collect();
            self.untried.sort_by(|left, right| weight(left).total_cmp(&weight(right)));
        }
    }

    /// Tries one change.
    pub(super) fn step(&mut self, meter: &mut Meter, stop: &Stop) {
        meter.generated += 1;
        meter.charge(prices::CHANGE_PLAN, self.present.steps().len());
        let (agenda, temperature) = match self.untried.pop() {
            Some(wish) if !self.present.end().misses(wish) => return,
            Some(wish) => {
                ([agenda_of(&self.present), vec![Item::Reach(&self.scored.wishes[wish].wanted)]].concat(), 0.0)
            }
            None => {
                let temperature = self.cool(meter, stop);
                (change(self.scored, &self.present, &mut self.rebuilder.random), temperature)
            }
        };
        if !self.rebuilder.rebuild(&agenda, self.present.end(), meter, stop) {
            return;
        }
        let Rebuilder { draft, random, .. } = &mut self.rebuilder;
        if draft.steps() == self.present.steps() {
            return;
        }
        let (old_value, old_length) = (self.present.value(), self.present.steps().len() as f64);
        let luck = -(1.0 - random.random::<f64>()).ln();
        let highest = old_value + temperature * luck;
        let cost: f64 = draft.steps().iter().map(|&action| self.scored.cost(action)).sum();
        let is_taken = |draft: &Draft<'_>| {
            let growth = if cost > 0.0 { 0.0 } else { (draft.steps().len() as f64 - old_length).max(0.0) };
            beats(draft.value(), old_value)
                || GROWTH_PENALTY * growth <= luck
                    && !beats(highest - temperature * GROWTH_PENALTY * growth, draft.value())
        };
        // Needless steps matter to the value only if steps cost something. Otherwise they just slow the search down.
        let is_near = cost > 0.0 && draft.value() - cost / 4.0 < highest;
        if is_near || is_taken(draft) && draft.steps().len() > self.present.steps().len() {
            draft.eliminate_steps(MOST_DEPENDENTS, meter, stop);
        }
        let is_shorter = draft.steps().len() < self.best.len() && !beats(self.best_value, draft.value());
        if is_shorter || beats(draft.value(), self.best_value) {
            draft.eliminate_steps(usize::MAX, meter, stop);
            (self.best, self.best_value) = (draft.steps().to_vec(), draft.value());
        }
        if is_taken(draft) {
            self.present.set(draft.steps(), meter);
        }
    }

    /// The temperature for the next change. A round starts from the best plan, from a new one, or where the last ended.
    fn cool(&mut self, meter: &mut Meter, stop: &Stop) -> f64 {
        if self.changes_left == 0 {
            let random = &mut self.rebuilder.random;
            self.round += 1;
            self.changes_left = SHORTEST_ROUND * luby(self.round);
            let mut weights: Vec<_> = self.scored.wishes.iter().map(|wish| wish.weight).collect();
            // A preference with many instances is not to set every temperature.
            weights.dedup();
            let costs: Vec<_> = self.best.iter().map(|&step| self.scored.cost(step)).filter(|&it| it > 0.0).collect();
            let scales = if costs.is_empty() || random.random_bool(1.0 / 3.0) { weights } else { costs };
            let scale = scales.choose(random).copied().unwrap_or(1.0);
            self.cooling = scale * random.random_range(TEMPERATURES) / self.changes_left as f64;
            match random.random_range(0..5) {
                0 | 1 if self.best_value.is_finite() => self.present.set(&self.best, meter),
                2 | 3 if self.rebuilder.rebuild(&[Item::WinBack], self.present.end(), meter, stop) => {
                    self.present.set(self.rebuilder.draft.steps(), meter);
                }
                _ => {}
            }
        }
        self.changes_left -= 1;
        self.cooling * self.changes_left as f64
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.rebuilder.memory_bytes() + self.present.memory_bytes()
    }
}
