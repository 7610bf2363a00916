//! The ways in which annealing changes a plan. Each gives an agenda, which is then made a plan again.

use rand::seq::{IndexedRandom, IteratorRandom, SliceRandom};
use rand::{Rng, RngExt};

use super::draft::Draft;
use super::scored::{ScoredTask, WishId};
use crate::pddl::model::ObjectId;
use crate::task::{ActionId, Condition};

/// The most steps in a row that one change takes out. A guess.
const LONGEST_GAP: usize = 12;
/// The most wishes that one change adds. A guess.
const LARGEST_BUNDLE: usize = 8;

/// One thing that a new plan is to do.
#[derive(Clone, Copy)]
pub(super) enum Item<'task> {
    /// A step of the old plan.
    Step(ActionId),
    Reach(&'task Condition),
    /// The first part of the way to a condition, such as picking up what a later item delivers.
    Begin(&'task Condition),
    /// Several wishes of the old plan in one search, so that they share steps.
    WinBack,
    RandomStep,
}

pub(super) type Agenda<'task> = Vec<Item<'task>>;

pub(super) fn agenda_of<'task>(plan: &Draft<'_>) -> Agenda<'task> {
    plan.steps().iter().copied().map(Item::Step).collect()
}

/// The plan with a random change. The shares of the changes are guesses.
pub(super) fn change<'task>(scored: &'task ScoredTask, plan: &Draft<'_>, random: &mut impl Rng) -> Agenda<'task> {
    let mut agenda = agenda_of(plan);
    match random.random_range(0..26) {
        0..=4 => add_wish(scored, plan, &mut agenda, random),
        5 => add_wishes(scored, plan, &mut agenda, random),
        6..=10 => take_out(scored, &mut agenda, random),
        11..=13 => {
            add_wish(scored, plan, &mut agenda, random);
            take_out(scored, &mut agenda, random);
        }
        14..=17 => move_steps(&mut agenda, random),
        18..=22 => meet_anew(scored, plan, &mut agenda, random),
        23 => agenda.insert(random.random_range(0..=agenda.len()), Item::RandomStep),
        24 => agenda.truncate(random.random_range(0..=agenda.len())),
        _ => {
            take_out(scored, &mut agenda, random);
            agenda.insert(random.random_range(0..=agenda.len()), Item::WinBack);
        }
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
        return put_in(wanted, agenda, random);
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

/// Goes for several missed wishes, which may pay only together.
fn add_wishes<'task>(scored: &'task ScoredTask, plan: &Draft<'_>, agenda: &mut Agenda<'task>, random: &mut impl Rng) {
    let count = random.random_range(2..=LARGEST_BUNDLE);
    let mut wishes = plan.end().missed_wishes().sample(random, count);
    wishes.shuffle(random);
    let place = if random.random() { agenda.len() } else { random.random_range(0..=agenda.len()) };
    agenda.splice(place..place, wishes.into_iter().map(|wish| Item::Reach(&scored.wishes[wish].wanted)));
}

/// Takes out the steps that name an object of a goal or a wish which the plan brings about, and goes for that elsewhere.
fn meet_anew<'task>(scored: &'task ScoredTask, plan: &Draft<'_>, agenda: &mut Agenda<'task>, random: &mut impl Rng) {
    let (task, start, end) = (&scored.task, plan.node(0), plan.end());
    let wishes = start.missed_wishes().filter(|&wish| !end.misses(wish)).map(|wish| &scored.wishes[wish].wanted);
    let goals = task.goal.iter().filter(|goal| !start.state.satisfies(task, goal));
    let count = random.random_range(1..=2);
    let targets = wishes.chain(goals).sample(random, count);
    for target in &targets {
        let mut objects = Vec::new();
        target.for_each_literal(&mut |literal| {
            if end.state.atoms.satisfies(literal) {
                objects.extend(task.atom(literal.atom()).1);
            }
        });
        // The object that the fewest steps name is the likeliest to be what the target is about.
        let uses = |object: ObjectId| agenda.iter().filter(|&item| arguments(scored, item).contains(&object)).count();
        if let Some(object) = objects.into_iter().filter(|&it| uses(it) > 0).min_by_key(|&it| uses(it)) {
            agenda.retain(|item| !arguments(scored, item).contains(&object));
        }
    }
    targets.into_iter().for_each(|target| put_in(target, agenda, random));
}

/// Goes for a condition at a random place, and often sets out for it at an earlier one.
fn put_in<'task>(target: &'task Condition, agenda: &mut Agenda<'task>, random: &mut impl Rng) {
    let place = if random.random_ratio(1, 5) { agenda.len() } else { random.random_range(0..=agenda.len()) };
    agenda.insert(place, Item::Reach(target));
    if random.random() {
        agenda.insert(random.random_range(0..=place), Item::Begin(target));
    }
}

fn arguments<'task>(scored: &'task ScoredTask, item: &Item<'_>) -> &'task [ObjectId] {
    if let Item::Step(action) = item { scored.task.arguments(*action) } else { &[] }
}

/// Takes out one step, a few in a row, or all that name some object from some place on.
fn take_out(scored: &ScoredTask, agenda: &mut Agenda<'_>, random: &mut impl Rng) {
    let Some(first) = (0..agenda.len()).choose(random) else { return };
    match (random.random_range(0..4), arguments(scored, &agenda[first]).choose(random)) {
        (kind @ (0 | 1), Some(object)) => {
            let rest = agenda.split_off(if kind == 0 { 0 } else { first });
            agenda.extend(rest.into_iter().filter(|item| !arguments(scored, item).contains(object)));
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
