//! The ways in which annealing changes a plan. Each gives an agenda, which is then made a plan again.

use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{Rng, RngExt};

use super::draft::Draft;
use super::scored::{ScoredTask, WishId};
use crate::task::{ActionId, Condition};

/// The most steps in a row that one change takes out. A guess.
const LONGEST_GAP: usize = 12;

/// One thing that a new plan is to do.
#[derive(Clone, Copy)]
pub(super) enum Item<'task> {
    /// A step of the old plan.
    Step(ActionId),
    Reach(&'task Condition),
    RandomStep,
}

pub(super) type Agenda<'task> = Vec<Item<'task>>;

pub(super) fn agenda_of<'task>(plan: &Draft<'_>) -> Agenda<'task> {
    plan.steps().iter().copied().map(Item::Step).collect()
}

/// The plan with a random change. The shares of the changes are guesses.
pub(super) fn change<'task>(scored: &'task ScoredTask, plan: &Draft<'_>, random: &mut impl Rng) -> Agenda<'task> {
    let mut agenda = agenda_of(plan);
    match random.random_range(0..20) {
        0..=5 => add_wish(scored, plan, &mut agenda, random),
        6..=10 => take_out(scored, &mut agenda, random),
        11..=13 => {
            add_wish(scored, plan, &mut agenda, random);
            take_out(scored, &mut agenda, random);
        }
        14..=17 => move_steps(&mut agenda, random),
        18 => agenda.insert(random.random_range(0..=agenda.len()), Item::RandomStep),
        _ => agenda.truncate(random.random_range(0..=agenda.len())),
    }
    agenda
}

/// A heavier wish is likelier.
pub(super) fn choose_wish(scored: &ScoredTask, wishes: &[WishId], random: &mut impl Rng) -> Option<WishId> {
    wishes.choose_weighted(random, |&wish| scored.wishes[wish].weight.sqrt()).ok().copied()
}

/// Goes for a missed wish, or takes out the step that has lost it, or sees to what that step lacked.
fn add_wish<'task>(scored: &'task ScoredTask, plan: &Draft<'_>, agenda: &mut Agenda<'task>, random: &mut impl Rng) {
    let missed: Vec<_> = plan.end().missed_wishes().collect();
    let Some(wish) = choose_wish(scored, &missed, random) else { return };
    let wanted = &scored.wishes[wish].wanted;
    let Some(loss) = (0..agenda.len()).rev().find(|&length| !plan.node(length).misses(wish)) else {
        let place = if random.random_ratio(1, 4) { agenda.len() } else { random.random_range(0..=agenda.len()) };
        return agenda.insert(place, Item::Reach(wanted));
    };
    let mut lacking = Vec::new();
    wanted.for_each_literal(&mut |literal| {
        if scored.memory.contains(literal.atom()) && !plan.node(loss).state.atoms.satisfies(literal) {
            lacking.push(literal);
        }
    });
    let remedy =
        lacking.choose(random).and_then(|&it| scored.rules.iter().filter(|rule| rule.literal == it).choose(random));
    match (random.random_range(0..3), remedy) {
        (1 | 2, Some(rule)) => agenda.insert(random.random_range(0..=loss), Item::Reach(&rule.condition)),
        (1, None) => agenda.insert(random.random_range(loss + 1..=agenda.len()), Item::Reach(wanted)),
        _ => drop(agenda.remove(loss)),
    }
}

/// Takes out one step, a few in a row, or all that name some object from some place on.
fn take_out(scored: &ScoredTask, agenda: &mut Agenda<'_>, random: &mut impl Rng) {
    let Some(first) = (0..agenda.len()).choose(random) else { return };
    let arguments = |item: &Item<'_>| if let Item::Step(action) = item { scored.task.arguments(*action) } else { &[] };
    match (random.random_range(0..4), arguments(&agenda[first]).choose(random)) {
        (kind @ (0 | 1), Some(object)) => {
            let rest = agenda.split_off(if kind == 0 { 0 } else { first });
            agenda.extend(rest.into_iter().filter(|item| !arguments(item).contains(object)));
        }
        (2, _) => drop(agenda.drain(first..agenda.len().min(first + random.random_range(2..=LONGEST_GAP)))),
        _ => drop(agenda.remove(first)),
    }
}

/// Moves one step, or a few in a row, to another place.
fn move_steps(agenda: &mut Agenda<'_>, random: &mut impl Rng) {
    let Some(first) = (0..agenda.len()).choose(random) else { return };
    let count = if random.random() { 1 } else { random.random_range(2..=LONGEST_GAP) };
    let moved: Vec<_> = agenda.drain(first..agenda.len().min(first + count)).collect();
    let place = random.random_range(0..=agenda.len());
    agenda.splice(place..place, moved);
}
