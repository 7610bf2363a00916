//! Tasks that are built around a random schedule, so that only durations close to its own make a plan.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::resources::{checked_plan, problem};
use super::seeds;

const STEPS: usize = 4;
const FLUENTS: usize = 2;
/// By how much the schedule meets each condition.
const SLACK: f64 = 0.25;

/// A step of the schedule. At one of its ends it changes a fluent by a multiple of its duration.
struct Step {
    times: [f64; 2],
    endpoint: usize,
    fluent: usize,
    rate: f64,
}

impl Step {
    fn duration(&self) -> f64 {
        self.times[1] - self.times[0]
    }
}

fn value_before(steps: &[Step], fluent: usize, time: f64) -> f64 {
    let earlier = steps.iter().filter(|step| step.fluent == fluent && step.times[step.endpoint] < time);
    earlier.map(|step| step.rate * step.duration()).sum()
}

/// A condition that holds while the fluent is from `least` to `most`.
fn condition(fluent: usize, least: f64, most: f64, random: &mut ChaCha8Rng) -> String {
    let (above, below) = (format!("(>= (f{fluent}) {})", least - SLACK), format!("(< (f{fluent}) {})", most + SLACK));
    let (both, impossible) = (format!("(and {above} {below})"), format!("(> (f{fluent}) 900)"));
    [format!("(or {impossible} {both})"), above, below, both].choose(random).unwrap().clone()
}

fn action(step: &Step, steps: &[Step], random: &mut ChaCha8Rng) -> (String, String, String) {
    let [start, end] = step.times;
    let fluent = random.random_range(0..FLUENTS);
    let (moment, times) = [
        ("at start", vec![start]),
        ("at end", vec![end]),
        ("over all", (1..=step.duration() as u32).map(|elapsed| start + f64::from(elapsed)).collect()),
    ]
    .choose(random)
    .unwrap()
    .clone();
    let values = times.iter().map(|&time| value_before(steps, fluent, time));
    let (least, most) = (values.clone().fold(f64::MAX, f64::min), values.fold(f64::MIN, f64::max));
    let conditions = format!("({moment} {})", condition(fluent, least, most, random));
    // The bound is tight if the fluent is no greater than in the schedule.
    let spare = step.duration() + SLACK - value_before(steps, fluent, start);
    let durations = ["(<= ?duration 40)".to_owned(), format!("(<= ?duration (+ (f{fluent}) {spare}))")];
    let duration = format!("(and (>= ?duration 0.5) {})", durations.choose(random).unwrap());
    let at = ["at start", "at end"][step.endpoint];
    (duration, conditions, format!("({at} (increase (f{}) (* {} ?duration)))", step.fluent, step.rate))
}

#[test]
fn are_found_wherever_there_are_any() {
    for seed in seeds(25) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut times: Vec<f64> = (1..=4 * STEPS as u32).map(f64::from).collect();
        times.shuffle(&mut random);
        let step = |pair: &[f64]| Step {
            times: [pair[0].min(pair[1]), pair[0].max(pair[1])],
            endpoint: random.random_range(0..2),
            fluent: random.random_range(0..FLUENTS),
            rate: *[-3.0, -1.0, 0.7, 2.0, 3.0].choose(&mut random).unwrap(),
        };
        let steps: Vec<_> = times.chunks(2).take(STEPS).map(step).collect();
        let actions: Vec<_> = steps.iter().map(|step| action(step, &steps, &mut random)).collect();
        let deadline = steps.iter().map(|step| step.times[1]).fold(0.0, f64::max) + SLACK;
        let final_value = |fluent| {
            let value = value_before(&steps, fluent, deadline);
            format!("(>= (f{fluent}) {}) (<= (f{fluent}) {})", value - SLACK, value + SLACK)
        };
        let goal: String = (0..FLUENTS).map(final_value).collect();
        let initial = format!("(= (f0) 0) (= (f1) 0) (at {deadline} (not (open)))");
        let plan = checked_plan(&problem(&actions, &initial, &goal), None, seed);
        assert!(plan.is_some(), "seed {seed}: {actions:?} {initial} {goal}");
    }
}
