//! Breadth-first search of everything that a task can do, on a grid of whole time units.

use std::collections::HashSet;

use super::syntax::{Duration, Moment, Task};
use super::world::{Event, Instance, State};

#[derive(Clone)]
pub struct TimedStep {
    pub instance: Instance,
    pub start: f64,
    pub duration: Option<f64>,
}

pub const TICKS_IN_A_UNIT: f64 = 1e6;

/// A time as a whole number, which compares exactly.
pub fn ticks(time: f64) -> i64 {
    (time * TICKS_IN_A_UNIT).round() as i64
}

/// Whether time points of different steps may coincide, with each other or with time 0. A plan without coincidences is one
/// that every complete search must find.
#[derive(Clone, Copy, PartialEq)]
pub enum Spacing {
    Apart,
    MayCoincide,
}

pub struct Exploration {
    /// The states in which a plan can end, each with such a plan, the shortest first.
    pub endings: Vec<(State, Vec<TimedStep>)>,
    /// Whether there are no others. That is never known for a temporal task.
    pub is_complete: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Situation {
    state: State,
    /// The time left, the instance, its armed effects, and its duration if its end tests that; sorted.
    running: Vec<(u32, usize, u64, u32)>,
    /// Stands still after the last timed literal.
    clock: u32,
}

const MOST_SITUATIONS: usize = 300;
const MOST_RUNNING: usize = 2;
const LONGEST_DURATION: u32 = 5;

pub fn explore(task: &Task, spacing: Spacing) -> Exploration {
    let of_action =
        |action: usize| task.tuples(&task.actions[action].parameters).into_iter().map(move |it| Instance(action, it));
    let instances: Vec<Instance> = (0..task.actions.len()).flat_map(of_action).collect();
    let horizon = task.timed_changes.iter().map(|(time, ..)| time + 1).max().unwrap_or(0);
    let first = Situation { state: task.initial_state(), running: Vec::new(), clock: 0 };
    let mut seen = HashSet::from([first.clone()]);
    let mut queue = vec![(first, if horizon == 0 { 1.0 } else { 0.0 }, Vec::new())];
    let mut expanded = 0;
    while expanded < queue.len() && queue.len() < MOST_SITUATIONS * if task.is_temporal() { 3 } else { 1 } {
        let (situation, time, plan) = queue[expanded].clone();
        expanded += 1;
        for starts in choices(task, &instances, &situation, spacing) {
            let Some(mut next) = tick(task, &instances, &situation, &starts, spacing) else { continue };
            next.clock = next.clock.min(horizon);
            if seen.insert(next.clone()) {
                let step = |&(instance, duration): &Start| TimedStep {
                    instance: instances[instance].clone(),
                    start: time,
                    duration: duration.map(f64::from),
                };
                queue.push((next, time + 1.0, plan.iter().cloned().chain(starts.iter().map(step)).collect()));
            }
        }
    }
    let is_complete = expanded == queue.len() && !task.is_temporal();
    queue.retain(|(situation, ..)| situation.running.is_empty() && situation.clock == horizon);
    Exploration {
        endings: queue.into_iter().map(|(situation, _, plan)| (situation.state, plan)).collect(),
        is_complete,
    }
}

/// A position in the list of instances, and a duration.
type Start = (usize, Option<u32>);

/// The sets of steps that might start now. No instance overlaps itself.
fn choices(task: &Task, instances: &[Instance], situation: &Situation, spacing: Spacing) -> Vec<Vec<Start>> {
    let mut starts: Vec<Start> = Vec::new();
    for (position, instance) in instances.iter().enumerate() {
        let is_running = situation.running.iter().any(|&(_, running, ..)| running == position);
        let is_too_early = spacing == Spacing::Apart && situation.clock == 0 && !task.timed_changes.is_empty();
        if is_running || is_too_early || !task.allows(instance, Moment::Start, &situation.state) {
            continue;
        }
        match task.durations(instance, &situation.state) {
            None => {}
            Some(None) => starts.push((position, None)),
            Some(Some((least, most))) => {
                let fitting = (0..=LONGEST_DURATION).filter(|&duration| (least..=most).contains(&f64::from(duration)));
                starts.extend(fitting.map(|duration| (position, Some(duration))));
            }
        }
    }
    let mut choices = vec![Vec::new()];
    choices.extend(starts.iter().map(|&start| vec![start]));
    if spacing == Spacing::MayCoincide {
        let pairs = starts.iter().flat_map(|&first| starts.iter().map(move |&second| vec![first, second]));
        choices.extend(pairs.filter(|pair| pair[0].0 < pair[1].0));
    }
    choices
}

fn tick(task: &Task, instances: &[Instance], now: &Situation, starts: &[Start], spacing: Spacing) -> Option<Situation> {
    let (ending, mut running): (Vec<_>, Vec<_>) = now.running.iter().partition(|&&(left, ..)| left == 0);
    let timed = task.timed_changes.iter().filter(|(time, ..)| *time == now.clock);
    let mut events: Vec<Event> =
        (ending.iter().map(|&(_, instance, armed, _)| Event::End(&instances[instance], armed)))
            .chain(timed.map(|(_, change)| Event::Timed(change)))
            .chain(starts.iter().map(|&(instance, _)| Event::Start(&instances[instance])))
            .collect();
    let may_end = |&(_, instance, _, duration): &(_, usize, _, u32)| {
        task.may_end(&instances[instance], duration.into(), &now.state)
    };
    if spacing == Spacing::Apart && events.len() > 1 || !ending.iter().all(may_end) {
        return None;
    }
    for &(instance, duration) in starts {
        let Some(duration) = duration else { continue };
        let armed = task.armed_effects(&instances[instance], &now.state);
        if duration == 0 {
            // It is never running, so nothing asks for its `over all` conditions.
            events.push(Event::End(&instances[instance], armed));
        } else {
            let is_tested = matches!(task.actions[instances[instance].0].duration, Some(Duration::AtEnd(..)));
            running.push((duration, instance, armed, if is_tested { duration } else { 0 }));
        }
    }
    // A search need not know which effects fire when it asks whether a step can take no time.
    let known = Some(&now.state).filter(|_| spacing == Spacing::MayCoincide);
    let clash = |first: usize, second: usize| task.may_interfere(events[first], events[second], known);
    if running.len() > MOST_RUNNING || (0..events.len()).any(|first| (0..first).any(|second| clash(first, second))) {
        return None;
    }
    let state = task.happen(&events, &now.state)?;
    running.iter_mut().for_each(|(left, ..)| *left -= 1);
    running.sort_unstable();
    let invariants_hold =
        running.iter().all(|&(_, instance, ..)| task.allows(&instances[instance], Moment::During, &state));
    invariants_hold.then_some(Situation { state, running, clock: now.clock + 1 })
}

/// Whether a schedule reaches the goal. Whether simultaneous events interfere is left to the validator, and so are
/// huge numbers.
pub fn reaches_goal(task: &Task, steps: &[TimedStep]) -> bool {
    states_of(task, steps)
        .and_then(|mut it| it.pop())
        .is_some_and(|(_, last)| last.has_huge_value() || task.is_goal(&last))
}

/// The initial state and the one after each happening, with their times in ticks, as far as the first huge number.
/// `None` if a step cannot be taken.
pub fn states_of(task: &Task, steps: &[TimedStep]) -> Option<Vec<(i64, State)>> {
    let end = |step: &TimedStep| step.duration.map(|duration| ticks(step.start) + ticks(duration));
    let timed = task.timed_changes.iter().map(|(time, ..)| ticks(f64::from(*time)));
    let mut times: Vec<i64> =
        steps.iter().flat_map(|step| end(step).into_iter().chain([ticks(step.start)])).chain(timed).collect();
    times.sort_unstable();
    times.dedup();
    let mut state = task.initial_state();
    let mut states = vec![(0, state)];
    let mut armed = vec![0; steps.len()];
    for now in times {
        let timed = task.timed_changes.iter().filter(|(time, ..)| ticks(f64::from(*time)) == now);
        let mut events: Vec<Event> = timed.map(|(_, change)| Event::Timed(change)).collect();
        for (step, armed) in steps.iter().zip(&mut armed) {
            if ticks(step.start) == now {
                let fits = |(least, most): (f64, f64), duration| (least - 1e-3..=most + 1e-3).contains(&duration);
                let bounds = task.durations(&step.instance, &state)?;
                if bounds.is_some_and(|bounds| !step.duration.is_some_and(|duration| fits(bounds, duration))) {
                    return None;
                }
                *armed = task.armed_effects(&step.instance, &state);
                events.push(Event::Start(&step.instance));
            }
            if end(step) == Some(now) {
                if !task.may_end(&step.instance, step.duration.unwrap_or_default(), &state) {
                    return None;
                }
                events.push(Event::End(&step.instance, *armed));
            }
        }
        state = task.happen(&events, &state)?;
        states.push((now, state));
        if state.has_huge_value() {
            break;
        }
        let mut running = steps.iter().filter(|step| ticks(step.start) <= now && Some(now) < end(step));
        if !running.all(|step| task.allows(&step.instance, Moment::During, &state)) {
            return None;
        }
    }
    Some(states)
}
