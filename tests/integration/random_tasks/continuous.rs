//! Continuous effects: the validator against a simulation in small steps, and plans for tasks built around a schedule.
//!
//! `POPFOLIO_VAL=Validate` has VAL judge the same plans.

use popfolio::{Problem, Source};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::resources::{checked_plan, problem};
use super::seeds;
use super::val::value_by_val;

const STEPS: usize = 4;
const FLUENTS: usize = 2;
const RATES: [f64; 5] = [-2.0, -1.0, 0.5, 1.0, 3.0];
/// Times, rates and bounds are small multiples of a half, so a condition that fails does so at a multiple of this.
const GRAIN: f64 = 1.0 / 64.0;

/// A step of a schedule. One fluent flows while it runs, and one jumps at its end.
struct Step {
    start: f64,
    end: f64,
    flow: (usize, f64),
    jump: (usize, f64),
}

impl Step {
    fn effects(&self) -> String {
        let ((flowing, rate), (jumping, amount)) = (self.flow, self.jump);
        let verb = if rate < 0.0 { "decrease" } else { "increase" };
        format!("({verb} (f{flowing}) (* #t {})) (at end (increase (f{jumping}) {amount}))", rate.abs())
    }
}

/// No two of its points coincide.
fn schedule(random: &mut ChaCha8Rng) -> Vec<Step> {
    let mut times: Vec<f64> = (1..=3 * STEPS as u32).map(f64::from).collect();
    times.shuffle(random);
    let step = |pair: &[f64]| Step {
        start: pair[0].min(pair[1]),
        end: pair[0].max(pair[1]),
        flow: (random.random_range(0..FLUENTS), *RATES.choose(random).unwrap()),
        jump: (random.random_range(0..FLUENTS), *[0.0, 0.0, 4.0, -3.0].choose(random).unwrap()),
    };
    times.chunks(2).take(STEPS).map(step).collect()
}

/// The value at a time, before any jump of that very time.
fn value(steps: &[Step], fluent: usize, time: f64) -> f64 {
    let change = |step: &Step| {
        let flowed =
            if step.flow.0 == fluent { step.flow.1 * (time.clamp(step.start, step.end) - step.start) } else { 0.0 };
        let has_jumped = step.jump.0 == fluent && step.end < time;
        flowed + if has_jumped { step.jump.1 } else { 0.0 }
    };
    steps.iter().map(change).sum()
}

/// All that a fluent is, at each grain strictly within a step.
fn values_within(steps: &[Step], step: &Step, fluent: usize) -> Vec<f64> {
    let times = (1..((step.end - step.start) / GRAIN) as u32).map(|grain| step.start + f64::from(grain) * GRAIN);
    times.map(|time| value(steps, fluent, time)).collect()
}

fn range(values: &[f64]) -> (f64, f64) {
    (values.iter().copied().fold(f64::MAX, f64::min), values.iter().copied().fold(f64::MIN, f64::max))
}

/// An `over all` condition that is close to what the fluent does, and whether it holds.
fn close_condition(fluent: usize, values: &[f64], random: &mut ChaCha8Rng) -> (String, bool) {
    let (least, most) = range(values);
    let slack = *[-0.5, 0.0, 0.0, 0.0, 0.5, 0.5, 2.0].choose(random).unwrap();
    let (low, high) = ((2.0 * least).round() / 2.0 - slack, (2.0 * most).round() / 2.0 + slack);
    let hole = (low + f64::from(random.random_range(-4..12))).round();
    let all = |holds: &dyn Fn(f64) -> bool| values.iter().copied().all(holds);
    let f = format!("(f{fluent})");
    match random.random_range(0..5) {
        0 => (format!("(>= {f} {low})"), all(&|it| it >= low)),
        1 => (format!("(> {f} {low})"), all(&|it| it > low)),
        2 => (format!("(<= {f} {high})"), all(&|it| it <= high)),
        3 => (format!("(< (* 2 {f}) {})", 2.0 * high), all(&|it| it < high)),
        _ => {
            let until = hole + 0.5;
            (format!("(or (<= {f} {hole}) (>= {f} {until}))"), all(&|it| it <= hole || it >= until))
        }
    }
}

#[test]
fn the_validator_agrees_with_a_simulation() {
    let (mut valid, mut disagreements) = (0, Vec::new());
    for seed in seeds(300) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let steps = schedule(&mut random);
        let (mut actions, mut plan, mut holds) = (String::new(), String::new(), true);
        for (number, step) in steps.iter().enumerate() {
            let fluent = random.random_range(0..FLUENTS);
            let (condition, is_met) = close_condition(fluent, &values_within(&steps, step, fluent), &mut random);
            holds &= is_met;
            actions += &format!(
                "(:durative-action a{number} :parameters () :duration (<= ?duration 20) :condition (over all {condition})
                   :effect (and (at end (done)) {}))\n",
                step.effects()
            );
            plan += &format!("{}: (a{number}) [{}]\n", step.start, step.end - step.start);
        }
        let domain = format!(
            "(define (domain d) (:requirements :adl :fluents :durative-actions :duration-inequalities :continuous-effects)
               (:predicates (done)) (:functions (f0) (f1)) {actions})"
        );
        let problem = "(define (problem p) (:domain d) (:init (= (f0) 0) (= (f1) 0)) (:goal (done))
            (:metric minimize (+ (f0) (* 3 (f1)))))";
        let verdict =
            Problem::parse(&domain, problem).unwrap().validate(&Source::new("plan", plan.clone()), 0.001).unwrap();
        let ours = verdict.metric().filter(|_| verdict.is_valid());
        let expected = holds.then(|| value(&steps, 0, f64::MAX) + 3.0 * value(&steps, 1, f64::MAX));
        assert_eq!(ours, expected, "seed {seed}: {:?}\n{domain}\n{plan}", verdict.failure());
        if let Some(of_val) = value_by_val([&domain, problem, &plan]).filter(|&of_val| of_val != ours) {
            disagreements.push(format!("seed {seed}: {ours:?}, but VAL has {of_val:?}\n{domain}\n{plan}"));
        }
        valid += usize::from(holds);
    }
    assert!(disagreements.is_empty(), "{} times:\n{}", disagreements.len(), disagreements.join("\n"));
    assert!((1..=9).contains(&(10 * valid / seeds(300).count())), "the plans have become one-sided");
}

#[test]
fn a_plan_is_found_wherever_there_is_one_and_is_valid_in_every_schedule() {
    const SLACK: f64 = 0.5;
    for seed in seeds(20) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let steps = schedule(&mut random);
        let action = |step: &Step| {
            let fluent = random.random_range(0..FLUENTS);
            let (least, most) = range(&values_within(&steps, step, fluent));
            let at_start = value(&steps, fluent, step.start);
            let conditions = [
                format!("(over all (>= (f{fluent}) {}))", least - SLACK),
                format!("(over all (and (> (f{fluent}) {}) (< (f{fluent}) {})))", least - SLACK, most + SLACK),
                format!("(at start (and (>= (f{fluent}) {at_start}) (<= (f{fluent}) {})))", at_start + SLACK),
                String::new(),
            ];
            let durations = [format!("(= ?duration {})", step.end - step.start), "(<= ?duration 20)".to_owned()];
            let [duration, condition] = [&durations[..], &conditions].map(|it| it.choose(&mut random).unwrap().clone());
            (duration, condition, step.effects())
        };
        let actions: Vec<_> = steps.iter().map(action).collect();
        let final_value = |fluent| {
            let value = value(&steps, fluent, f64::MAX);
            format!("(>= (f{fluent}) {}) (<= (f{fluent}) {})", value - SLACK, value + SLACK)
        };
        let goal: String = (0..FLUENTS).map(final_value).collect();
        let plan = checked_plan(&problem(&actions, "(= (f0) 0) (= (f1) 0)", &goal), None, seed);
        assert!(plan.is_some(), "seed {seed}: {actions:?} {goal}");
    }
}
