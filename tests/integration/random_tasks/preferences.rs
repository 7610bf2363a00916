//! Planning with constraints and preferences in tasks without time, against all short sequences of steps.

use std::num::NonZeroUsize;
use std::time::Duration;

use popfolio::{Format, Options, Problem, Report, Solver, Status};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::brute_force::{Spacing, TimedStep, explore};
use super::generate::{Features, Generator};
use super::schedules::allowed_by;
use super::syntax::Task;
use super::trajectories::{Constrained, metric_of};
use super::world::{Event, Instance};
use super::{ADL, DERIVED, NUMERIC, STRIPS, seeds};

/// The forms of a metric, around the weighted sum of violations.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Metric {
    Sum,
    WithSteps,
    NetBenefit,
    /// Violations are wanted.
    Perverse,
    Square,
}

impl Metric {
    const ALL: [Self; 5] = [Self::Sum, Self::WithSteps, Self::NetBenefit, Self::Perverse, Self::Square];

    fn text(self, sum: &str) -> String {
        match self {
            Self::Sum => format!("minimize {sum}"),
            Self::WithSteps => format!("minimize (+ {sum} (* 2 (total-time)))"),
            Self::NetBenefit => format!("maximize (- 50 (+ {sum} (total-time)))"),
            Self::Perverse => format!("maximize (- {sum} (* 400 (total-time)))"),
            Self::Square => format!("minimize (* (- {sum} 10) (- {sum} 10))"),
        }
    }

    fn value(self, sum: f64, steps: usize) -> f64 {
        match self {
            Self::Sum => sum,
            Self::WithSteps => sum + 2.0 * steps as f64,
            Self::NetBenefit => 50.0 - sum - steps as f64,
            Self::Perverse => sum - 400.0 * steps as f64,
            Self::Square => (sum - 10.0).powi(2),
        }
    }

    /// What makes lower better.
    fn sign(self) -> f64 {
        if matches!(self, Self::NetBenefit | Self::Perverse) { -1.0 } else { 1.0 }
    }
}

/// The shortest sequences that can be carried out, without steps that change nothing.
fn short_sequences(task: &Task) -> Vec<Vec<TimedStep>> {
    const MOST: usize = 600;
    let of_action =
        |action: usize| task.tuples(&task.actions[action].parameters).into_iter().map(move |it| Instance(action, it));
    let instances: Vec<Instance> = (0..task.actions.len()).flat_map(of_action).collect();
    let (mut queue, mut expanded) = (vec![(task.initial_state(), Vec::new())], 0);
    while expanded < queue.len() && queue.len() < MOST && queue[expanded].1.len() < 6 {
        let (state, steps) = queue[expanded].clone();
        expanded += 1;
        for instance in &instances {
            if let Some(next) = task.happen(&[Event::Start(instance)], &state).filter(|next| *next != state) {
                let step = TimedStep { instance: instance.clone(), start: steps.len() as f64 + 1.0, duration: None };
                queue.push((next, [&steps[..], &[step]].concat()));
            }
        }
    }
    queue.into_iter().map(|(_, steps)| steps).collect()
}

struct Case {
    constrained: Constrained,
    metric: Metric,
    problem: Problem,
    text: String,
    /// The best value of a short plan, with the sign that makes lower better.
    known: Option<f64>,
}

impl Case {
    /// Its states are few, so that every search ends.
    fn draw(seed: u64, features: Features) -> Self {
        let (mut generator, has_times) = (Generator::new(seed, features), seed % 3 == 2);
        let mut attempts = (seed << 16..).filter_map(|seed| {
            let mut task = generator.task();
            let exploration = explore(&task, Spacing::Apart);
            let states: Vec<_> = exploration.endings.iter().map(|(state, _)| *state).collect();
            if !exploration.is_complete
                || !(4..100).contains(&states.len())
                || states.iter().any(|it| it.has_huge_value())
            {
                return None;
            }
            task.goal = generator.goal(&task, &states);
            task.goal.truncate(seed as usize % 2);
            Some(if has_times {
                Constrained::draw(task, &mut generator, seed, false)
            } else {
                Constrained::draw_untimed(task, &mut generator, seed)
            })
        });
        let (constrained, metric) = (attempts.next().unwrap(), Metric::ALL[seed as usize % Metric::ALL.len()]);
        let (domain, problem) = (constrained.domain(), constrained.problem());
        let (start, sum) = problem.split_once("minimize ").unwrap();
        let problem = format!("{start}{}))", metric.text(sum.trim_end().strip_suffix("))").unwrap()));
        let value = |steps: &Vec<TimedStep>| Some(metric.value(metric_of(&constrained.judge(steps)?), steps.len()));
        let values = short_sequences(&constrained.task).iter().filter_map(value).collect::<Vec<_>>();
        let known = values.into_iter().map(|value| metric.sign() * value).reduce(f64::min);
        let text = format!("seed {seed}, {features:?}\n{domain}{problem}");
        Self { problem: Problem::parse(&domain, &problem).unwrap(), constrained, metric, text, known }
    }

    /// The report, after a check of each claim in it.
    fn solve(&self, label: &str, adjust: impl FnOnce(&mut Options)) -> Report {
        let mut options = Options::default();
        options.threads = NonZeroUsize::new(1);
        // It only turns a hang into a failure.
        options.time_limit = Some(Duration::from_secs(60));
        adjust(&mut options);
        let report = Solver::new(&options).unwrap().solve(&self.problem);
        let json = report.render(Format::Json);
        let context = format!("{label}, known {:?}: {}\n{json}", self.known, self.text);
        let unwanted = ["memory of", "end of plan", "(comparison of", "validation", "retired", "\"time-limit"];
        assert!(report.status != Status::InternalError && !unwanted.iter().any(|it| json.contains(it)), "{context}");
        for plan in report.plan.iter().chain(report.alternatives.iter().flatten()) {
            let promised = plan.violated.clone().unwrap_or_default();
            assert_eq!(plan.metric, Some(self.metric.value(metric_of(&promised), plan.steps.len())), "{context}");
            // The first has steps that share a time, which are no sequence.
            for steps in &allowed_by(plan, &mut ChaCha8Rng::seed_from_u64(0))[1..] {
                assert_eq!(self.constrained.judge(steps).as_ref(), Some(&promised), "{context}");
            }
        }
        let (sign, known) = (self.metric.sign(), self.known.unwrap_or(f64::INFINITY));
        assert!(report.lower_bound.is_none_or(|least| sign * least <= known), "{context}");
        assert!(!report.optimal || self.value(&report).is_some_and(|value| value <= known), "{context}");
        if report.status == Status::Unsolvable {
            assert!(known >= options.bound.map_or(f64::INFINITY, |bound| sign * bound), "{context}");
        }
        report
    }

    fn value(&self, report: &Report) -> Option<f64> {
        Some(self.metric.sign() * report.plan.as_ref()?.metric?)
    }

    /// Tells whether there is a plan.
    fn check(&self) -> bool {
        let first = self.solve("auto", |_| {});
        assert!(matches!(first.status, Status::Solved | Status::Unsolvable), "{:?} {}", first.reason, self.text);
        for strategy in ["Greedy", "Careful", "Stages", "LMCut", "Refute:2000", "MW-Loc:300", "MW-Loc[lifted]:300"] {
            let status = self.solve(strategy, |options| options.strategies = Some(strategy.to_owned())).status;
            let is_verdict = matches!(status, Status::Solved | Status::Unsolvable);
            assert!(!is_verdict || status == first.status, "{strategy}: {}", self.text);
        }
        let optimal = self.solve("optimal", |options| options.optimal = true);
        let may_refuse = matches!(self.metric, Metric::Perverse | Metric::Square);
        assert!(optimal.status == first.status || may_refuse, "{:?} {}", optimal.reason, self.text);
        if let Some(known) = self.known {
            self.check_quality(known, &optimal);
        }
        first.plan.is_some()
    }

    fn check_quality(&self, known: f64, optimal: &Report) {
        let sign = self.metric.sign();
        let above = self.solve("bound", |options| options.bound = Some(sign * (known + 0.5)));
        assert!(self.value(&above).is_some_and(|value| value <= known), "{}", self.text);
        let enough = self.solve("good enough", |options| {
            (options.anytime, options.good_enough) = (true, Some(sign * known));
            options.strategies = Some("Tradeoff:200000".to_owned());
        });
        assert!(self.value(&enough).is_some_and(|value| value <= known), "{}", self.text);
        self.solve("plans", |it| (it.plans, it.strategies) = (NonZeroUsize::new(2), Some("Greedy".to_owned())));
        if let Some(least) = self.value(optimal) {
            assert!([&above, &enough].iter().all(|it| self.value(it) >= Some(least)), "{}", self.text);
            let below = self.solve("least", |it| (it.optimal, it.bound) = (true, Some(sign * least)));
            assert_eq!(below.status, Status::Unsolvable, "{}", self.text);
        }
    }
}

#[test]
fn verdicts_values_and_every_order_agree_with_brute_force() {
    let draw_all = |features| seeds(5).map(move |seed| Case::draw(seed, features));
    let solvable: Vec<_> =
        [STRIPS, ADL, NUMERIC, DERIVED].into_iter().flat_map(draw_all).map(|it| it.check()).collect();
    assert!(solvable.contains(&true) && solvable.contains(&false));
}
