//! Finds a plan by dispatching, and improves it: takes a part out, and dispatches again from what is left.
//!
//! The same loop first wears down the lateness of a plan that misses its windows, then polishes the first plan for a
//! moment, and under `--anytime` goes on for good.

use fixedbitset::FixedBitSet;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::course::{Course, Score};
use super::dispatch::{Dispatch, Outcome, Style};
use super::encoding::MoveId;
use super::resequence::resequence;
use super::tuning::knob;
use super::{Guide, Setting};
use crate::forward::effort::Effort;
use crate::forward::shorten::shorten;
use crate::forward::space::{effects, preconditions};
use crate::ground::task::Literal;
use crate::ids::Id;
use crate::plan::PartialOrder;
use crate::stop::Stop;
use crate::time::Time;

#[derive(Clone)]
pub(super) struct Candidate {
    pub(super) moves: Vec<MoveId>,
    times: Vec<Time>,
    pub(super) score: Score,
    /// What the walk descends: the score, and a little for every goal that is met late, though none may be critical.
    energy: f64,
}

impl Candidate {
    /// `None` unless the course is at a goal.
    fn of(course: &Course) -> Option<Self> {
        course.is_at_goal().then_some(())?;
        let (score, goals) = (course.score(), course.setting.space.goal_atoms());
        let (sum, count) = goals
            .iter()
            .fold((0.0, 0), |(sum, count), goal| (sum + course.timeline.free_from(goal).units().powi(2), count + 1));
        let spread = (sum / f64::from(count.max(1))).sqrt() * knob!("spread", 30) as f64 / 100.0;
        let energy = score.value
            + course.setting.objective.value(spread + score.lateness.units() * knob!("late", 3) as f64, 0.0);
        Some(Self { moves: course.moves().to_vec(), times: course.times(), score, energy })
    }
}

pub(super) struct Improver<'task> {
    course: Course<'task>,
    guide: &'task Guide,
    dispatch: Dispatch<'task>,
    style: Style,
    random: ChaCha8Rng,
    current: Option<Candidate>,
    pub(super) best: Option<Candidate>,
    /// The rounds that have ended, and how many since one lowered the energy.
    pub(super) rounds: u64,
    stale_rounds: u64,
    /// Whether this round started after some moves.
    has_prefix: bool,
}

pub(super) enum Round {
    Going,
    Ended,
    /// There is no plan to improve, and dispatching has run out of states.
    Exhausted,
}

impl<'task> Improver<'task> {
    /// Starts from the course, which need not be at a goal.
    pub(super) fn new(course: Course<'task>, guide: &'task Guide, seed: u64) -> Self {
        let style = Style::plain(seed);
        let dispatch = Dispatch::new(&course, guide, style);
        let (random, has_prefix) = (ChaCha8Rng::seed_from_u64(seed), !course.moves().is_empty());
        Self {
            course,
            guide,
            dispatch,
            style,
            random,
            current: None,
            best: None,
            rounds: 0,
            stale_rounds: 0,
            has_prefix,
        }
    }

    pub(super) fn step(&mut self, effort: &mut Effort, stop: &Stop) -> Round {
        match (self.dispatch.step(&mut self.course, effort), &self.current) {
            (Outcome::Goal, _) => self.consider(effort, stop),
            (Outcome::Exhausted, None) if !self.has_prefix => return Round::Exhausted,
            (Outcome::Searching, None) => return Round::Going,
            (Outcome::Searching, Some(current)) if self.has_hope(current) => return Round::Going,
            _ => {}
        }
        (self.rounds, self.stale_rounds) = (self.rounds + 1, self.stale_rounds + 1);
        self.ruin(effort);
        Round::Ended
    }

    fn has_hope(&self, current: &Candidate) -> bool {
        // Now and then a round gets more patience, as in Luby's restarts.
        let patience = (current.moves.len() + 20) << (self.rounds + 1).trailing_zeros().saturating_sub(3).min(12);
        self.dispatch.visit_count() < patience
    }

    /// Tidies the plan that the course has come to, and moves the walk there if it is good enough.
    fn consider(&mut self, effort: &mut Effort, stop: &Stop) {
        let Some(mut candidate) = Candidate::of(&self.course) else { return };
        let keep_better = |candidate: &mut Candidate, course: &Course| {
            if let Some(other) = Candidate::of(course).filter(|other| other.energy <= candidate.energy) {
                *candidate = other;
            }
        };
        let bar = self.current.as_ref().map_or(f64::INFINITY, |current| current.energy);
        if candidate.energy > bar * (1.0 + knob!("slack", 40) as f64 / 100.0) {
            return;
        }
        let short =
            shorten(self.course.setting.space, self.course.setting.space.initial(), &candidate.moves, effort, stop);
        self.course.follow(&short, effort);
        keep_better(&mut candidate, &self.course);
        if !self.course.is_at_goal() && self.current.is_none() {
            // Some step that changes no state was there for the time that it lends.
            for position in (0..candidate.moves.len()).rev().take_while(|_| !stop.is_requested()) {
                if candidate.moves.get(position).is_some_and(|&id| self.course.setting.encoding.lends(id)) {
                    self.course
                        .follow(&[&candidate.moves[..position], &candidate.moves[position + 1..]].concat(), effort);
                    keep_better(&mut candidate, &self.course);
                }
            }
        }
        let urgency = if self.current.is_none() { 0.1 } else { self.random.random::<f64>().powi(2) };
        resequence(&mut self.course, &candidate.moves, self.style, urgency, self.guide.average_duration, effort);
        keep_better(&mut candidate, &self.course);

        if self.best.as_ref().is_none_or(|best| candidate.score < best.score) {
            if knob!("ttrace", 0) >= 1 {
                eprintln!(
                    "round {} work {} explored {} steps {} {:?}",
                    self.rounds,
                    effort.work(),
                    effort.explored,
                    candidate.moves.len(),
                    candidate.score
                );
            }
            self.best = Some(candidate.clone());
        }
        if candidate.energy < bar * (1.0 - 1e-6) {
            self.stale_rounds = 0;
        }
        let heat =
            knob!("heat", 10) as f64 / 1000.0 * (self.stale_rounds as f64 / knob!("stale", 100) as f64).min(10.0);
        if candidate.energy <= bar * (1.0 + heat * self.random.random::<f64>()) {
            if candidate.energy > bar * (1.0 + 1e-6) {
                self.stale_rounds = 0;
            }
            self.current = Some(candidate);
        }
    }

    /// Starts the next round from a part of the current plan.
    fn ruin(&mut self, effort: &mut Effort) {
        let random = &mut self.random;
        let is_first = self.rounds == 1 && knob!("first", 1) == 1;
        let noise = if is_first { 0.0 } else { knob!("noise", 200) as f64 / 100.0 * random.random::<f64>().powi(2) };
        let lateness = self.current.as_ref().map_or(Time::INFINITE, |current| current.score.lateness);
        let most_lateness = if random.random_bool(knob!("hardp", 0) as f64 / 100.0) {
            Time::ZERO
        } else {
            Time::from_units(lateness.units() * 2.0)
        };
        self.style = Style { seed: random.random(), impatience: random.random_range(0.2..1.5), noise, most_lateness };
        let Some(Candidate { moves, times, .. }) = self.current.as_ref().filter(|current| !current.moves.is_empty())
        else {
            self.course.truncate(0);
            return self.restart();
        };
        let mut kept: Vec<(MoveId, Time)> = moves.iter().copied().zip(times.iter().copied()).collect();
        if is_first || random.random_bool(knob!("cut", 30) as f64 / 100.0) {
            let cut = if is_first { Time::ZERO } else { times[random.random_range(0..times.len())] };
            kept.retain(|&(_, time)| time < cut);
        } else {
            for round in 0..random.random_range(1..=knob!("most", 3) as usize).min(kept.len()) {
                // The first victim tends to be late in the plan, where the makespan is decided.
                let picks =
                    (0..if round == 0 { knob!("picks", 3) } else { 1 }).map(|_| random.random_range(0..kept.len()));
                let victim = picks.max_by_key(|&position| kept[position].1).unwrap_or(0);
                kept.remove(victim);
            }
        }
        self.course.follow(&kept.iter().map(|&(id, _)| id).collect::<Vec<_>>(), effort);
        if !is_first && random.random_bool(knob!("trim", 70) as f64 / 100.0) {
            self.course.follow(&without_loose_ends(&self.course), effort);
        }
        effort.spend(2000 + moves.len() * 60);
        self.restart();
    }

    fn restart(&mut self) {
        self.has_prefix = !self.course.moves().is_empty();
        self.dispatch.restart(&self.course, self.style);
    }

    /// Goes on from someone else's plan, given as moves in about the right order.
    pub(super) fn adopt(&mut self, mut moves: Vec<MoveId>, effort: &mut Effort) {
        self.course.truncate(0);
        while let Some(position) =
            moves.iter().position(|&id| self.course.is_applicable(id) && self.course.advance(id, effort))
        {
            moves.remove(position);
        }
        self.restart();
    }

    /// The best plan so far, unless it is late or invalid.
    pub(super) fn result(&self, effort: &mut Effort) -> Option<PartialOrder> {
        Course::result(self.course.setting, &self.best.as_ref()?.moves, effort)
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.course.memory_bytes() + self.dispatch.memory_bytes()
    }
}

/// The moves that a goal which is met depends on, and those that change more than atoms.
fn without_loose_ends(course: &Course) -> Vec<MoveId> {
    let Setting { space, .. } = course.setting;
    let mut is_needed = FixedBitSet::with_capacity(space.task.atom_count() * 2);
    let met = space.goal_atoms().iter().filter(|&goal| course.state().atoms.contains(goal));
    met.for_each(|goal| is_needed.insert(Literal::of(goal, true).index()));
    let mut kept = Vec::new();
    for &id in course.moves().iter().rev() {
        let effects = effects(space.task, id);
        if effects.iter().any(|effect| is_needed.contains(effect.index())) || effects.is_empty() {
            effects.iter().for_each(|effect| is_needed.remove(effect.index()));
            preconditions(space.task, id).iter().for_each(|literal| is_needed.insert(literal.index()));
            kept.push(id);
        }
    }
    kept.reverse();
    kept
}

/// The work that is spent on a first plan before it is handed in, given what finding it took.
pub(super) fn polishing_work(search_work: u64) -> u64 {
    knob!("pol", 300) as u64 + (search_work * knob!("polshare", 25) as u64 / 100).min(20_000)
}

/// Improves the plan that the course is at for a moment.
pub(super) fn polish(course: Course, seed: u64, effort: &mut Effort) -> Option<PartialOrder> {
    let never = Stop::default();
    let guide = course.setting.guide(&never)?;
    let limit = effort.work() + polishing_work(course.moves().len() as u64 * knob!("permove", 50) as u64);
    let mut improver = Improver::new(course, guide, seed);
    while effort.work() < limit || improver.rounds == 0 {
        improver.step(effort, &never);
    }
    improver.result(effort)
}
