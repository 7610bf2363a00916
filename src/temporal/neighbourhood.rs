//! The ways in which an iteration of annealing takes a plan apart.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_chacha::ChaCha8Rng;

use super::candidate::Candidate;
use super::needless_moves;
use super::obstacles::{late_moves, obstacles};
use super::scheduled_path::ScheduledPath;
use crate::base::prices;
use crate::base::stop::Stop;
use crate::base::time::Time;
use crate::base::work::Meter;
use crate::task::{ActionId, Literal};
use crate::transform::moves::MoveId;

/// How many goals one iteration gives up at most. A guess.
const MOST_GOALS: usize = 3;
/// The same for the obstacles that it takes out.
const MOST_OBSTACLES: usize = 4;
/// A cut plans half of the moves again. A late plan with more than this many is cut less often, by the square. A guess.
const MOST_MOVES_TO_CUT_OFTEN: f64 = 100.0;

/// What is changed in a plan. The moves that rest on one that is taken out go with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Neighbourhood {
    /// All that follows some time is taken out.
    Cut,
    /// A move or two are taken out.
    Moves,
    /// A few goals are given up, with the moves that serve no other.
    Goals,
    /// A random move is put in, perhaps in the place of another. No relaxed plan would suggest a move that only makes later
    /// ones quicker or cheaper, or the longer of two ways to one atom.
    Detour,
    /// A late move is taken out, with a few that it waits for and does not need.
    Obstacles,
}

impl Neighbourhood {
    pub(super) fn draw(plan: &Candidate, random: &mut ChaCha8Rng) -> Self {
        if plan.moves.is_empty() {
            return Self::Detour;
        }
        let is_late = plan.score.lateness > Time::ZERO;
        let shortness = (MOST_MOVES_TO_CUT_OFTEN / plan.moves.len() as f64).min(1.0).powi(2);
        // A late plan has usually gone wrong early. A random move seldom helps a long plan. The weights are tuned.
        let weights = [
            (Self::Cut, if is_late { 18.0 * shortness } else { 2.0 }),
            (Self::Moves, 3.0),
            (if plan.goal_times.is_empty() { Self::Moves } else { Self::Goals }, 6.0),
            (Self::Detour, 60.0 / plan.moves.len() as f64),
            (Self::Obstacles, if is_late { 12.0 * (1.0 - shortness) } else { 0.0 }),
        ];
        let mut rest = random.random::<f64>() * weights.iter().map(|(_, weight)| weight).sum::<f64>();
        let is_drawn = |&(_, weight): &(Self, f64)| {
            rest -= weight;
            rest < 0.0
        };
        weights.into_iter().find(is_drawn).map_or(Self::Cut, |(neighbourhood, _)| neighbourhood)
    }

    /// Makes the path what is left of the plan.
    pub(super) fn destroy(
        self,
        plan: &Candidate,
        path: &mut ScheduledPath,
        random: &mut ChaCha8Rng,
        meter: &mut Meter,
        stop: &Stop,
    ) {
        meter.charge(prices::DESTROY_PART, plan.moves.len());
        let mut kept = plan.moves.clone();
        match self {
            Self::Cut => {
                let cut = plan.times[random.random_range(0..kept.len())];
                let mut times = plan.times.iter();
                kept.retain(|_| times.next().is_some_and(|&time| time < cut));
                path.follow(&kept, meter);
            }
            Self::Moves => {
                for _ in 0..random.random_range(1..=kept.len().min(2)) {
                    kept.remove(random.random_range(0..kept.len()));
                }
                path.follow(&kept, meter);
                if random.random_bool(0.5) {
                    needless_moves::drop_from_unfinished(path, meter, stop);
                }
            }
            Self::Goals => {
                let task = path.space.states.task;
                for goal in draw_goals(plan, random) {
                    kept.retain(|id| !task.possible_effects(id.action()).any(|effect| effect == goal));
                }
                path.follow(&kept, meter);
                needless_moves::drop_from_unfinished(path, meter, stop);
            }
            Self::Obstacles => {
                if let Some(&late) = late_moves(plan, path.space).choose(random) {
                    let mut positions = obstacles(&kept, late, path.space, meter);
                    positions.shuffle(random);
                    positions.truncate(random.random_range(1..=MOST_OBSTACLES));
                    positions.push(late);
                    positions.sort_unstable();
                    for &position in positions.iter().rev() {
                        kept.remove(position);
                    }
                }
                path.follow(&kept, meter);
            }
            Self::Detour => {
                let (head, mut tail) = kept.split_at(random.random_range(0..=kept.len()));
                path.follow(head, meter);
                let replaced = if random.random_bool(0.5) { tail.split_off_first().copied() } else { None };
                if let Some(id) = draw_move(path, replaced, random, meter) {
                    path.advance(id, meter);
                }
                path.extend(tail, meter);
            }
        }
    }
}

/// Often the first is the goal that is met last, since no plan is shorter unless that one is met sooner.
fn draw_goals(plan: &Candidate, random: &mut ChaCha8Rng) -> Vec<Literal> {
    let last = plan.goal_times.iter().max_by_key(|(_, time)| time).filter(|_| random.random_bool(0.5));
    let count = random.random_range(1..=MOST_GOALS);
    let goals = last.into_iter().chain(std::iter::from_fn(|| plan.goal_times.choose(random)));
    goals.take(count).map(|&(goal, _)| Literal::of(goal, true)).collect()
}

/// An applicable move. If it replaces another, it shares an effect with that one where it can.
fn draw_move(
    path: &ScheduledPath,
    replaced: Option<MoveId>,
    random: &mut ChaCha8Rng,
    meter: &mut Meter,
) -> Option<MoveId> {
    let space = path.space.states;
    let mut applicable = Vec::new();
    space.applicable(path.state(), &mut applicable, meter);
    if let Some(replaced) = replaced.map(MoveId::action) {
        meter.charge(prices::RATE_REPLACEMENTS, applicable.len());
        applicable.retain(|&action| action != replaced);
        let effects = space.task.start_effects(replaced);
        let is_alike = |&action: &ActionId| space.task.start_effects(action).iter().any(|it| effects.contains(it));
        if applicable.iter().any(is_alike) {
            applicable.retain(is_alike);
        }
    }
    applicable.choose(random).copied().map(MoveId::of)
}
