//! The complete temporal search, on what moves cannot express.

use std::sync::Arc;

use super::temporal_tests::durative;
use super::tests::{settings, until};
use crate::base::proof::Proof;
use crate::base::stop::Stop;
use crate::diagnosis::why_unsolvable;
use crate::fixtures::Fixture;
use crate::plan::Plan;
use crate::validate::{PlanStep, validate};
use crate::worker::{Best, Counts, Incumbent, Signals, WorkerResult};

const MOST_WORK: u64 = 400_000;
const FREE: &str = "(and (>= ?duration 1) (<= ?duration 50))";

fn task(actions: &[String], problem: &str) -> Fixture {
    let declarations = "(:predicates (p) (q) (r) (s) (new) (done ?j)) (:functions (x) (y))";
    Fixture::new(&format!("{declarations} {}", actions.concat()), &format!("(:objects a b c) {problem}"))
}

/// An action that can run once.
fn once(duration: &str, condition: &str, effect: &str) -> String {
    durative("act", duration, &format!("(at start (new)) {condition}"), &format!("(at start (not (new))) {effect}"))
}

fn run_in_strides(fixture: &Fixture, stride: u64) -> (WorkerResult, Counts) {
    let workers = fixture.workers();
    let mut worker = workers.build(&settings("Complete"), None);
    let mut results = (1..=MOST_WORK / stride).map(|turn| worker.run(until(turn * stride, &Signals::default())));
    (results.find(|result| !matches!(result, WorkerResult::Paused)).expect("the search ends"), worker.counts())
}

fn first_plan(fixture: &Fixture) -> Arc<Best> {
    match run_in_strides(fixture, MOST_WORK).0 {
        WorkerResult::Found(order) => fixture.certify(order),
        other => panic!("{other:?}"),
    }
}

fn plan(actions: &[String], problem: &str) -> Plan {
    first_plan(&task(actions, problem)).plan.clone()
}

fn is_refuted(actions: &[String], problem: &str) -> bool {
    matches!(run_in_strides(&task(actions, problem), MOST_WORK).0, WorkerResult::Proved(Proof::Unsolvable))
}

#[test]
fn two_steps_may_supply_and_undo_each_others_invariants() {
    let lift = |name, own, other, done| {
        let effect = format!("(at start ({own})) (at end (not ({own}))) (at end ({done}))");
        durative(name, "(= ?duration 3)", &format!("(over all ({other}))"), &effect)
    };
    let plan = plan(&[lift("left", "p", "q", "r"), lift("right", "q", "p", "s")], "(:init) (:goal (and (r) (s)))");
    assert_eq!(plan.steps[0].start, plan.steps[1].start);
}

#[test]
fn a_start_may_restore_the_invariant_that_it_deletes() {
    let effect = "(at start (not (p))) (when (at start (q)) (at start (p))) (at end (r))";
    let actions = [once("(= ?duration 1)", "(over all (p))", effect), "(:action prime :effect (q))".to_owned()];
    assert_eq!(plan(&actions, "(:init (new) (p)) (:goal (r))").steps.len(), 2);
}

#[test]
fn a_step_is_stretched_from_one_window_to_another() {
    let action = once(FREE, "(at start (p)) (at end (q))", "(at end (r))");
    let plan = plan(&[action], "(:init (new) (p) (at 2 (not (p))) (at 30 (q)) (at 31 (not (q)))) (:goal (r))");
    assert_eq!(plan.makespan, 30.01);
}

#[test]
fn a_start_waits_until_a_disjunction_lasts() {
    let action = once("(= ?duration 8)", "(over all (or (p) (q)))", "(at end (r))");
    let problem = |opening| {
        let windows = format!("(p) (at 2 (not (p))) (at 3 (p)) (at 6 (not (p))) (at {opening} (q)) (at 12 (not (q)))");
        format!("(:init (new) {windows}) (:goal (r))")
    };
    for opening in [5, 6] {
        assert!(plan(std::slice::from_ref(&action), &problem(opening)).steps[0].start >= 3.0);
    }
    assert!(is_refuted(&[action], &problem(7)));
}

#[test]
fn steps_that_cannot_overlap_are_proved_too_slow() {
    let effect = "(at start (not (p))) (at end (p)) (at end (done ?j))";
    let actions = [durative("work :parameters (?j)", "(= ?duration 4)", "(at start (p)) (over all (q))", effect)];
    let problem = |deadline| format!("(:init (p) (q) (at {deadline} (not (q)))) (:goal (forall (?j) (done ?j)))");
    assert_eq!(plan(&actions, &problem(12.02)).makespan, 12.02);
    assert!(is_refuted(&actions, &problem(11.9)));
    // With narrower gaps there is a plan.
    assert!(matches!(run_in_strides(&task(&actions, &problem(12.01)), MOST_WORK).0, WorkerResult::Exhausted));
}

#[test]
fn a_proof_ends_though_an_action_can_overlap_itself_without_limit() {
    let first = durative("first", "(= ?duration 5)", "", "(at end (p))");
    let second = durative("second", "(= ?duration 5)", "(at start (p)) (at end (or (q) (s)))", "(at end (r))");
    assert!(is_refuted(&[first, second], "(:init (q) (s) (at 8 (not (q))) (at 9 (not (s)))) (:goal (r))"));
}

#[test]
fn more_copies_may_overlap_than_a_proof_follows() {
    let action = durative("act", "(= ?duration 5)", "(over all (p))", "(at end (increase (x) 1))");
    assert_eq!(plan(&[action], "(:init (p) (= (x) 0) (at 6 (not (p)))) (:goal (= (x) 7))").steps.len(), 7);
}

#[test]
fn a_duration_is_rounded_to_the_side_that_meets_the_goal() {
    let actions = [once(FREE, "", "(at end (increase (x) (* 3 ?duration)))")];
    let duration = |goal| plan(&actions, &format!("(:init (new) (= (x) 0)) (:goal {goal})")).steps[0].duration;
    assert_eq!(duration("(= (x) 30)"), 10.0);
    assert!((3.333_334..3.333_34).contains(&duration("(>= (x) 10)")));
    assert!((10.000_001..10.001).contains(&duration("(> (x) 30)")));
    assert!((20.0..21.0).contains(&duration("(or (< (x) -2) (and (> (x) 60) (< (x) 63)))")));
    assert!(is_refuted(&actions, "(:init (new) (= (x) 0)) (:goal (> (x) 151))"));
}

#[test]
fn a_duration_decides_which_conditional_effects_happen() {
    let effects = "(when (at end (>= ?duration 37.5)) (at end (p))) (when (at end (> ?duration 45)) (at end (q)))";
    let actions = [once(FREE, "", effects)];
    let duration = |goal| plan(&actions, &format!("(:init (new)) (:goal {goal})")).steps[0].duration;
    assert_eq!(duration("(and (p) (not (q)))"), 37.5);
    assert!(duration("(q)") > 45.0);
}

#[test]
fn an_effect_need_not_be_linear_in_the_duration() {
    for (value, least) in [("(* ?duration ?duration)", 14.14), ("(/ 4600 ?duration)", 19.99)] {
        let action = once(FREE, "", &format!("(at end (increase (x) {value}))"));
        let plan = plan(&[action], "(:init (new) (= (x) 0)) (:goal (and (>= (x) 200) (<= (x) 230)))");
        assert!(plan.steps[0].duration > least);
    }
}

#[test]
fn the_best_plan_gets_the_duration_that_its_metric_rewards() {
    let action = once(FREE, "(over all (p))", "(at end (q)) (at end (increase (x) (* 3 ?duration)))");
    let fixture =
        task(&[action], "(:init (new) (= (x) 0) (at 3 (p)) (at 23 (not (p)))) (:goal (q)) (:metric maximize (x))");
    let (workers, incumbent) = (fixture.workers(), Incumbent::new(first_plan(&fixture)));
    assert_eq!(incumbent.best().plan.steps[0].duration, 1.0);
    let mut worker = workers.build(&settings("Complete"), Some(&incumbent));
    let WorkerResult::Found(order) = worker.run(until(MOST_WORK, &Signals::default())) else {
        panic!("no better plan")
    };
    assert!(fixture.certify(order).plan.steps[0].duration >= 19.98);
}

#[test]
fn pauses_do_not_change_the_search() {
    let effect = "(at start (not (p))) (at end (p)) (at end (done ?j)) (at end (increase (x) ?duration))";
    let actions = [durative("work :parameters (?j)", FREE, "(at start (p))", effect)];
    let fixture = task(&actions, "(:init (p) (= (x) 0)) (:goal (and (= (x) 170) (forall (?j) (done ?j))))");
    let [short, long] = [7, MOST_WORK].map(|stride| run_in_strides(&fixture, stride));
    assert!(matches!(short.0, WorkerResult::Found(_)));
    assert_eq!(short.1, long.1);
}

#[test]
fn a_flow_is_followed_through_conditions_quantifiers_and_changes_of_its_rate() {
    let flows = "(forall (?j) (increase (x) (* #t (y)))) (when (at start (p)) (decrease (x) (* 100 #t)))";
    let actions = [once("(= ?duration 10)", "", flows)];
    let timed = "(= (x) 0) (= (y) 1) (at 20 (= (y) 2))";
    let plan = plan(&actions, &format!("(:init (new) {timed}) (:goal (= (x) 42))"));
    assert_eq!(
        (plan.steps[0].release, plan.steps[0].start_deadline.or(plan.steps[0].deadline).is_some()),
        (Some(14.0), true)
    );
}

#[test]
fn a_strict_condition_may_be_at_its_bound_at_the_ends_of_its_step() {
    let action = |condition| [once("(= ?duration 10)", condition, "(increase (x) #t) (at end (q))")];
    let problem = "(:init (new) (= (x) 0)) (:goal (q))";
    assert_eq!(plan(&action("(over all (> (x) 0)) (over all (< (x) 10))"), problem).steps.len(), 1);
    assert!(is_refuted(&action("(over all (< (x) 9))"), problem));
}

#[test]
fn a_step_within_a_flow_keeps_its_distance_from_the_start() {
    let pour = once("(= ?duration 10)", "", "(increase (x) #t)");
    let taste = "(:action taste :precondition (and (>= (x) 4) (<= (x) 5)) :effect (q))".to_owned();
    let plan = plan(&[pour, taste], "(:init (new) (= (x) 0)) (:goal (q))");
    let gaps: Vec<_> = plan.orderings.iter().filter_map(|ordering| ordering.gap).collect();
    assert_eq!(gaps, [4.0, 6.0]);
}

#[test]
fn an_event_close_to_the_end_of_a_flow_does_not_change_its_amount() {
    let actions = [once("(= ?duration 10)", "", "(increase (x) #t)"), "(:action look :effect (q))".to_owned()];
    let fixture = task(&actions, "(:init (new) (= (x) 0)) (:goal (= (x) 10))");
    let step = |action: &str, time, duration| PlanStep {
        time: Some(time),
        action: action.to_owned(),
        arguments: Vec::new(),
        duration,
        line: None,
    };
    for time in [0.99995, 10.99995] {
        assert!(validate(&fixture.model, &[step("act", 1.0, Some(10.0)), step("look", time, None)], 0.001).is_valid());
    }
}

#[test]
fn a_start_may_reset_the_fluent_that_then_flows() {
    let timer = once("(= ?duration 5)", "", "(at start (assign (x) 0)) (increase (x) #t)");
    for initial in ["(= (x) 70)", ""] {
        let fixture = task(std::slice::from_ref(&timer), &format!("(:init (new) {initial}) (:goal (= (x) 5))"));
        assert_eq!(why_unsolvable(&fixture.model, &fixture.prepared.analysed, &Stop::default()), None);
        assert_eq!(first_plan(&fixture).plan.steps.len(), 1);
    }
}

#[test]
fn an_interval_without_bounds_is_no_dead_end() {
    let pump = once("(= ?duration 5)", "", "(increase (x) (* #t (y)))");
    let actions = [pump, "(:action speed-up :precondition (not (new)) :effect (assign (y) 3))".to_owned()];
    assert_eq!(plan(&actions, "(:init (new) (= (x) 0) (= (y) 0)) (:goal (>= (* 2 (x)) 20))").steps.len(), 2);
    let sprint = once("(<= ?duration 50)", "", "(at end (assign (x) (/ 100 ?duration)))");
    assert!(!is_refuted(&[sprint], "(:init (new) (= (x) 0)) (:goal (= (* 2 (x)) 20))"));
}

#[test]
fn a_fixed_duration_gives_way_only_where_rounding_needs_it() {
    let charge = |duration, rate| {
        once(duration, "(over all (<= (x) 100))", &format!("(increase (x) (* #t {rate})) (at end (q))"))
    };
    let duration = |action| plan(&[action], "(:init (new) (= (x) 20)) (:goal (q))").steps[0].duration;
    assert!((26.666_66..26.666_666_5).contains(&duration(charge("(= ?duration (/ (- 100 (x)) 3))", 3))));
    assert_eq!(duration(charge("(= ?duration 20)", 4)), 20.0);
}

#[test]
fn a_flow_may_start_while_a_timed_fluent_is_assigned() {
    let action = once("(= ?duration 4)", "(over all (p))", "(increase (x) #t) (at end (q))");
    let plan = plan(&[action], "(:init (new) (= (x) 9) (at 3 (p)) (at 3 (= (x) 0)) (at 7 (not (p)))) (:goal (q))");
    assert_eq!((plan.steps[0].start, plan.steps[0].release), (3.0, Some(3.0)));
}
