//! Object fluents, timed fluents, duration constraints `at end` and numeric functions, as a user sees them.

use std::num::NonZeroUsize;

use popfolio::{Options, Plan, Problem, Report, Solver, Source, Status};

fn problem(domain: &str, problem: &str) -> Problem {
    Problem::parse(&format!("(define (domain d) {domain})"), &format!("(define (problem p) (:domain d) {problem})"))
        .unwrap()
}

fn report(problem: &Problem, strategies: &str) -> Report {
    let mut options = Options::default();
    options.strategies = Some(strategies.to_owned());
    options.threads = NonZeroUsize::new(1);
    Solver::new(&options).unwrap().solve(problem)
}

fn plan(problem: &Problem, strategies: &str) -> Plan {
    let report = report(problem, strategies);
    report.plan.unwrap_or_else(|| panic!("{:?}", report.reason))
}

/// Empty if the plan is valid.
fn fault(problem: &Problem, plan: &str) -> String {
    let verdict = problem.validate(&Source::new("plan", plan.to_owned()), 0.001).unwrap();
    verdict.failure().map(ToString::to_string).unwrap_or_default()
}

fn assert_fault(problem: &Problem, plan: &str, expected: &str) {
    let fault = fault(problem, plan);
    assert!(fault.contains(expected), "{fault}");
}

fn shelves() -> Problem {
    problem(
        "(:types book shelf) (:predicates (beside ?a ?b - shelf) (dusty ?s - shelf))
         (:functions (place ?b - book) - shelf (height ?s - shelf) - number)
         (:durative-action shift :parameters (?b - book ?to - shelf)
           :duration (= ?duration (abs (- (height (place ?b)) (height ?to))))
           :condition (at start (beside (place ?b) ?to))
           :effect (at end (assign (place ?b) ?to)))
         (:action sort :parameters (?a ?b - book ?s ?t - shelf) :precondition (dusty ?s)
           :effect (and (assign (place ?a) ?s) (assign (place ?b) ?t)))
         (:action soil :parameters (?b - book) :precondition (not (dusty (place ?b))) :effect (dusty (place ?b)))",
        "(:objects atlas diary - book low mid top - shelf)
         (:init (= (place atlas) low) (beside low mid) (beside mid top)
                (= (height low) 0) (= (height mid) 2) (= (height top) 5))
         (:goal (and (= (place atlas) top) (not (dusty low))))",
    )
}

#[test]
fn a_plan_shows_object_fluents_as_they_were_written() {
    for strategies in ["Dispatch", "Complete", "MW-Loc"] {
        let plan = plan(&shelves(), strategies);
        let first = &plan.steps[0];
        assert_eq!((first.args.join(" "), first.duration), ("atlas mid".to_owned(), 2.0));
        assert!(plan.links.iter().any(|link| link.condition == "(= (place atlas) low)"), "{:?}", plan.links);
    }
}

#[test]
fn the_validator_speaks_of_object_fluents_as_they_were_written() {
    let problem = shelves();
    assert_eq!(fault(&problem, "0: (shift atlas mid) [2]\n3: (shift atlas top) [3]"), "");
    assert_fault(&problem, "0: (shift atlas top) [5]", "(beside (place atlas) top) is false");
    assert_fault(&problem, "0: (shift atlas mid) [3]", "the sides are 3 and 2");
    assert_fault(&problem, "0: (shift diary mid) [2]", "depends on (place diary), which is undefined");
    assert_fault(&problem, "0: (shift atlas mid low) [2]", "takes 2 arguments");
    assert_fault(&problem, "0: (soil diary)", "(not (= (place diary) undefined)) is false");
    assert_fault(&problem, "0: (soil atlas)\n1: (soil atlas)", "(not (dusty (place atlas))) is false");
    assert_fault(&problem, "0: (soil atlas)\n1: (sort diary diary low top)", "gives `place` two values");
    assert_fault(&problem, "0: (shift atlas mid) [2]\n2: (soil atlas)", "(place atlas)");
}

fn tariff(init: &str) -> Problem {
    problem(
        "(:predicates (dry)) (:functions (price))
         (:durative-action tumble :duration (= ?duration 4) :condition (over all (<= (price) 4)) :effect (at end (dry)))",
        &format!("(:init (= (price) 9) {init}) (:goal (dry))"),
    )
}

#[test]
fn timed_fluents_become_release_times_and_deadlines() {
    let problem = tariff("(at 10 (= (price) 3)) (at 12 (increase (price) 1)) (at 15 (= (price) 9))");
    for strategies in ["Dispatch", "Novelty", "Complete"] {
        let step = &plan(&problem, strategies).steps[0];
        assert_eq!((step.release, step.deadline), (Some(10.01), Some(14.99)));
    }
    assert_fault(&problem, "11.5: (tumble) [4]", "the sides are 9 and 4");
}

#[test]
fn a_window_of_a_timed_fluent_may_be_too_short() {
    let problem = tariff("(at 10 (= (price) 3)) (at 12 (= (price) 9))");
    assert_eq!(report(&problem, "Complete").status, Status::Unsolvable);
}

#[test]
fn a_constraint_at_end_reads_the_state_before_the_end() {
    let problem = problem(
        "(:functions (level) (cap))
         (:durative-action fill :duration (and (at start (>= ?duration 1)) (at end (<= ?duration (cap))))
           :effect (at end (assign (level) (sqrt ?duration))))",
        "(:init (= (level) 0) (= (cap) 2) (at 30 (= (cap) 10))) (:goal (>= (level) 3))",
    );
    let step = &plan(&problem, "Complete:20000").steps[0];
    assert!((9.0..=10.0).contains(&step.duration) && step.start + step.duration > 30.0, "{step:?}");
    assert_eq!(fault(&problem, "25: (fill) [10.0005]"), "");
    assert_fault(&problem, "20: (fill) [9]", "the constraint (<= ?duration (cap)) is false");
}

#[test]
fn a_declared_name_is_no_operator() {
    let problem = problem(
        "(:predicates (abs ?x)) (:functions (max ?x) (level))
         (:action pour :parameters (?x) :precondition (and (abs ?x) (< (level) (min (max ?x) 5 (^ 2 3))))
           :effect (increase (level) 1))",
        "(:objects 1) (:init (abs 1) (= (max 1) 2) (= (level) 0)) (:goal (>= (level) 2))",
    );
    assert_eq!(plan(&problem, "Greedy").steps.len(), 2);
    assert_fault(&problem, "(pour 1)\n(pour 1)\n(pour 1)", "the sides are 2 and 2");
}
