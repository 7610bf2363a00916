//! PDDL3 in temporal tasks, and operators with times, on tasks whose answers are known.

use std::num::NonZeroUsize;

use popfolio::{Format, Options, Plan, Problem, Report, Solver, Source, Status};

const DOMAIN: &str = "(define (domain florist) (:types address) (:constants shop chapel office - address)
    (:predicates (at ?a - address) (served ?a - address) (raining) (covered))
    (:durative-action cycle :parameters (?a ?b - address) :duration (= ?duration 10)
      :condition (at start (at ?a)) :effect (and (at start (not (at ?a))) (at end (at ?b)) (at end (served ?b))))
    (:durative-action cover :duration (= ?duration 2) :effect (at end (covered)))
    (:durative-action uncover :duration (= ?duration 2) :effect (at start (not (covered)))))";

fn problem(init: &str, sections: &str) -> Problem {
    Problem::parse(DOMAIN, &format!("(define (problem p) (:domain florist) (:init (at shop) {init}) {sections})"))
        .unwrap()
}

fn solve(problem: &Problem, change: impl FnOnce(&mut Options)) -> Report {
    let mut options = Options::default();
    options.threads = Some(NonZeroUsize::MIN);
    change(&mut options);
    let report = Solver::new(&options).unwrap().solve(problem);
    assert!(!report.render(Format::Json).contains("made-up"), "{report:?}");
    report
}

fn plan(init: &str, sections: &str) -> Plan {
    let report = solve(&problem(init, sections), |_| {});
    assert!(report.warnings.is_empty(), "{:?}", report.warnings);
    report.plan.unwrap_or_else(|| panic!("{:?}", report.reason))
}

fn steps(plan: &Plan) -> Vec<String> {
    plan.steps.iter().map(ToString::to_string).collect()
}

#[test]
fn a_deadline_shows_as_it_was_written() {
    let plan = plan("", "(:goal (served office)) (:constraints (within 12 (served chapel)))");
    assert_eq!(steps(&plan), ["(cycle shop chapel)", "(cycle chapel office)"]);
    assert_eq!([plan.steps[0].deadline, plan.steps[1].deadline], [Some(12.0), None]);
}

#[test]
fn a_deadline_may_be_met_exactly_and_not_missed_by_a_hair() {
    assert_eq!(plan("", "(:constraints (within 10 (served chapel)))").makespan, 10.0);
    assert_eq!(solve(&problem("", "(:constraints (within 9.99 (served chapel)))"), |_| {}).status, Status::Unsolvable);
}

#[test]
fn a_window_is_kept_even_where_nothing_happens() {
    let plan = plan("", "(:goal (served office)) (:constraints (hold-during 1 5 (at shop)))");
    assert!((5.0..5.1).contains(&plan.steps[0].start), "{plan}");
}

#[test]
fn an_invariant_sees_timed_literals() {
    let sections = "(:goal (not (covered))) (:constraints (always (imply (raining) (covered))))";
    let plan = plan("(at 5 (raining)) (at 8 (not (raining)))", sections);
    assert_eq!(steps(&plan), ["(cover)", "(uncover)"]);
    assert_eq!([plan.steps[0].deadline, plan.steps[1].release], [Some(4.99), Some(8.01)]);
}

#[test]
fn a_response_comes_in_time() {
    let plan = plan("", "(:goal (served chapel)) (:constraints (always-within 11 (at chapel) (at shop)))");
    let [.., arrival, return_trip] = &plan.steps[..] else { panic!("{plan}") };
    assert_eq!(return_trip.to_string(), "(cycle chapel shop)");
    assert!(return_trip.deadline.unwrap() - (arrival.release.unwrap() + arrival.duration) <= 11.0);
}

#[test]
fn the_cheaper_of_two_rival_preferences_is_given_up() {
    let sections = "(:constraints (and (preference wedding (within 12 (served chapel))) (preference party (within 12 (served office)))))
        (:metric minimize (+ (total-time) (* 50 (is-violated wedding)) (* 30 (is-violated party))))";
    let report = solve(&problem("", sections), |options| options.bound = Some(41.0));
    assert!(
        report.render(Format::Ipc).ends_with("(cycle shop chapel) [10.000]\n; violated: party = 1\n"),
        "{report:?}"
    );
}

#[test]
fn a_broken_constraint_is_named_with_its_time() {
    let problem = problem("", "(:constraints (forall (?a - address) (at-most-once (at ?a))))");
    let plan = Source::new("plan", "1: (cycle shop chapel) [10]\n12: (cycle chapel shop) [10]");
    let verdict = problem.validate(&plan, 0.001).unwrap();
    assert_eq!(verdict.failure().unwrap().to_string(), "the constraint (at-most-once (at shop)) is broken at time 22");
}

#[test]
fn without_time_a_deadline_counts_steps() {
    let domain = "(define (domain d) (:predicates (p) (q) (r))
        (:action first :effect (p)) (:action second :precondition (p) :effect (q)) (:action other :effect (r)))";
    let report = |deadline| {
        let text = format!("(define (problem p) (:domain d) (:goal (r)) (:constraints (within {deadline} (q))))");
        solve(&Problem::parse(domain, &text).unwrap(), |_| {})
    };
    let plan = report(2).plan.unwrap();
    assert_eq!((steps(&plan), plan.flexibility), (["(first)", "(second)", "(other)"].map(String::from).into(), 0.0));
    assert_eq!(report(1).status, Status::Unsolvable);
}
