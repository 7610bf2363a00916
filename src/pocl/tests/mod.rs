//! The paper's worked examples, read off the trace of a search.

mod stops;
mod wide_quantifiers;

use super::*;
use crate::analysis::AnalysedTask;
use crate::base::ids::Id;
use crate::base::proof::Proof;
use crate::base::stop::Stop;
use crate::ground::{Limits, ground};
use crate::pddl::model_of;
use crate::worker::{RunLimits, Signals, WorkerResult};

/// Runs a worker to its end. Returns its trace, one text for each expanded plan.
fn traced(domain: &str, problem: &str, member: &str) -> (WorkerResult, Vec<String>) {
    let model =
        model_of(&format!("(define (domain d) {domain})"), &format!("(define (problem p) (:domain d) {problem})"));
    let task = AnalysedTask::new(ground(&model, &Limits::default(), &Stop::default()).unwrap());
    let shared = Shared::new(&model, Some(&task));
    let settings = Settings::parse(member, &Settings::default()).unwrap();
    let mut texts = Vec::new();
    let trace = Box::new(|text: &str| texts.push(text.to_owned()));
    let progress = worker(&shared, &settings, None, Some(trace)).run(RunLimits {
        work: u64::MAX,
        nodes: 5000,
        signals: &Signals::default(),
    });
    (progress, texts)
}

/// The refinements of an expanded plan, with their ranks.
fn children(text: &str) -> Vec<&str> {
    text.lines().filter_map(|line| line.strip_prefix("    ")).collect()
}

#[test]
fn reuse_makes_a_condition_free_if_an_unordered_step_supplies_it() {
    // Section 3.1.2: a1 is in the plan, unordered with a2, when a2's condition q opens.
    let domain = "(:predicates (q) (g1) (g2))
        (:action a1 :effect (and (q) (g1)))
        (:action a2 :precondition (q) :effect (g2))";
    for mode in ["ground", "lifted"] {
        let member = format!("UCPOP[heuristic=ADD_COST/ADDR_COST,{mode}]");
        let (_, plans) = traced(domain, "(:init) (:goal (and (g1) (g2)))", &member);
        assert_eq!(children(&plans[1]), ["add (a2): rank 1/0"]);
    }
}

#[test]
fn a_step_that_is_ordered_later_cannot_be_reused() {
    let domain = "(:predicates (p) (q) (g))
        (:action first :effect (q))
        (:action second :precondition (q) :effect (p))
        (:action third :precondition (p) :effect (and (q) (g)))";
    let (_, plans) = traced(domain, "(:init) (:goal (g))", "UCPOP[heuristic=ADDR_COST]");
    assert_eq!(children(&plans[1]), ["add (second): rank 1"]);
}

#[test]
fn effort_counts_conditions_that_hold_initially() {
    // Section 3.1.3: both plans have cost 0, and effort tells them apart.
    let domain = "(:predicates (p) (q) (g))
        (:action one :precondition (p) :effect (and (g) (not (q))))
        (:action two :precondition (and (p) (q)) :effect (and (g) (not (p))))";
    let (_, plans) = traced(domain, "(:init (p) (q)) (:goal (g))", "UCPOP[heuristic=ADD_COST/ADD_WORK]");
    assert_eq!(children(&plans[0]), ["add (one): rank 0/1", "add (two): rank 0/2"]);
    assert!(plans[1].contains("#1 (one)"));
}

#[test]
fn conjunctions_add_up_and_disjunctions_take_the_cheapest() {
    let domain = "(:predicates (a) (b) (c) (d) (g))
        (:action make-a :effect (a))
        (:action make-b :precondition (a) :effect (b))
        (:action make-c :precondition (and (a) (b)) :effect (c))
        (:action make-d :precondition (a) :effect (when (b) (d)))
        (:action finish :precondition (and (d) (or (c) (b))) :effect (g))";
    let ranking = "ADD/ADD_COST/ADD_WORK/MAX_COST/S+OC/MAKESPAN";
    let (_, plans) = traced(domain, "(:init) (:goal (g))", &format!("UCPOP[heuristic={ranking},weight=2]"));
    // d costs 1 + a + b = 4, and b costs 2. d can hold at time 3.
    assert_eq!(children(&plans[0]), ["add (finish): rank 13/6/6/4/5/4"]);
}

#[test]
fn a_start_effect_does_not_wait_for_end_conditions() {
    // Section 4, with each way of costing an action.
    let domain = "(:predicates (early) (late) (p) (g))
        (:durative-action quick :duration (= ?duration 1.99) :condition (and) :effect (at end (p)))
        (:durative-action long :duration (= ?duration 4.99) :condition (at end (p))
            :effect (and (at start (early)) (at end (late))))
        (:action use-early :precondition (early) :effect (g))
        (:action use-late :precondition (late) :effect (g))";
    for (cost, early, late) in [("unit", 1, 2), ("duration", 5, 7), ("relative", 1, 2)] {
        let member = format!("UCPOP[heuristic=ADD_COST,action-cost={cost}]");
        let (_, plans) = traced(domain, "(:init) (:goal (g))", &member);
        assert_eq!(
            children(&plans[0]),
            [format!("add (use-early): rank {early}"), format!("add (use-late): rank {late}")]
        );
    }
}

#[test]
fn each_ordering_picks_its_flaw() {
    let domain = "(:predicates (a) (b) (c) (d))
        (:action make-a :effect (and (a) (not (d))))
        (:action make-b :precondition (a) :effect (b))
        (:action also-b :precondition (and (a) (d)) :effect (b))
        (:action make-c :precondition (b) :effect (c))
        (:action also-c :precondition (and (b) (d)) :effect (c))";
    let expected = [
        ("{o}LIFO", "b"),
        ("{o}FIFO", "a"),
        ("{o}LR", "d"),
        ("{o}MR", "b"),
        ("{o}1New/{o}LIFO", "a"),
        ("{o}Reuse", "d"),
        ("{o}MC_add", "c"),
        ("{o}LC_addr", "d"),
        ("{o}MW_addr", "c"),
        ("{o}LW_add", "d"),
        ("{o}MC_makespan", "c"),
    ];
    for (criteria, atom) in expected {
        let (_, plans) = traced(domain, "(:init (d)) (:goal (and (b) (d) (c) (a)))", &format!("{{n,s}}LR/{criteria}"));
        assert!(plans[0].contains(&format!("flaw: open condition ({atom})")), "{criteria}: {}", plans[0]);
    }
}

#[test]
fn mutex_goals_end_a_search_that_would_go_on_for_ever() {
    let domain = "(:predicates (here) (there))
        (:action go :precondition (here) :effect (and (there) (not (here))))
        (:action return :precondition (there) :effect (and (here) (not (there))))";
    let (progress, plans) = traced(domain, "(:init (here)) (:goal (and (here) (there)))", "UCPOP[mutexes]");
    assert!(matches!(progress, WorkerResult::Proved(Proof::Unsolvable)) && plans.is_empty());
}

#[test]
fn a_literal_that_is_used_up_costs_a_new_step() {
    let domain = "(:predicates (egg) (cake) (omelette))
        (:action buy :effect (egg))
        (:action bake :precondition (egg) :effect (and (cake) (not (egg))))
        (:action fry :precondition (egg) :effect (and (omelette) (not (egg))))";
    let member = "UCPOP[heuristic=ADDR_COST/ADDC_COST]";
    let (_, plans) = traced(domain, "(:init (egg)) (:goal (and (cake) (omelette)))", member);
    assert_eq!(children(&plans[2]), ["add (fry): rank 0/1"]);
}

#[test]
fn a_step_that_takes_no_time_may_not_clash_with_itself() {
    let end = |duration: &str| {
        let domain = format!(
            "(:predicates (p) (g)) (:durative-action use :duration {duration}
                :condition (at start (p)) :effect (and (at end (not (p))) (at end (g))))"
        );
        traced(&domain, "(:init (p)) (:goal (g))", "UCPOP").0
    };
    assert!(matches!(end("(= ?duration 0)"), WorkerResult::Exhausted));
    assert!(matches!(end("(= ?duration 0.00005)"), WorkerResult::Exhausted));
    assert!(matches!(end("(<= ?duration 3)"), WorkerResult::Found(_)));
}

#[test]
fn only_a_complete_search_proves_that_there_is_no_plan() {
    let domain = "(:predicates (egg) (cake) (omelette))
        (:action bake :precondition (egg) :effect (and (cake) (not (egg))))
        (:action fry :precondition (egg) :effect (and (omelette) (not (egg))))";
    let end = |member| traced(domain, "(:init (egg)) (:goal (and (cake) (omelette)))", member).0;
    assert!(matches!(end("UCPOP"), WorkerResult::Proved(Proof::Unsolvable)));
    assert!(matches!(end("UCPOP[search=ida]"), WorkerResult::Proved(Proof::Unsolvable)));
    assert!(matches!(end("UCPOP[search=hill-climbing]"), WorkerResult::Exhausted));
}

/// The steps of the plan that both ground and lifted search find, as their schemas' positions.
fn schemas_in_plan(domain: &str, problem: &str) -> Option<Vec<usize>> {
    let [ground, lifted] = ["UCPOP", "UCPOP[lifted,heuristic=S+OC]"].map(|member| {
        let WorkerResult::Found(plan) = traced(domain, problem, member).0 else { return None };
        Some(plan.steps.iter().map(|step| step.schema.index()).collect::<Vec<_>>())
    });
    assert_eq!(ground, lifted, "{domain}");
    ground
}

#[test]
fn a_condition_reads_a_fixed_duration_and_a_free_one_is_refused() {
    let domain = |duration: &str, relation: &str| {
        format!(
            "(:predicates (g)) (:durative-action wait :duration ({duration} ?duration 10)
                :condition (at end ({relation} ?duration 5)) :effect (at end (g)))"
        )
    };
    assert_eq!(schemas_in_plan(&domain("=", ">"), "(:goal (g))"), Some(vec![0]));
    assert_eq!(schemas_in_plan(&domain("=", "<"), "(:goal (g))"), None);
    let refuses = |duration| {
        let domain = format!("(define (domain d) {})", domain(duration, ">"));
        unsupported_feature(&model_of(&domain, "(define (problem p) (:domain d) (:goal (g)))"), &Settings::default())
            .is_some()
    };
    assert!(refuses("<=") && !refuses("="));
}

#[test]
fn a_cost_without_a_value_must_not_be_paid() {
    let plan = |cost: &str| {
        let domain = format!(
            "(:constants a b) (:predicates (open) (g)) (:functions (spent) (unset) (toll ?x))
            (:action go :effect (and (g) {cost}))
            (:action shut :effect (not (open)))"
        );
        schemas_in_plan(&domain, "(:init (open) (= (spent) 0) (= (toll a) 1)) (:goal (g))")
    };
    assert_eq!(plan("(when (open) (increase (spent) (toll a)))"), Some(vec![0]));
    assert_eq!(plan("(when (open) (increase (spent) (toll b)))"), Some(vec![0, 1]));
    assert_eq!(plan("(when (open) (increase (unset) 1))"), Some(vec![0, 1]));
    assert_eq!(plan("(increase (unset) 1)"), None);
    assert_eq!(plan("(forall (?x) (increase (spent) (toll ?x)))"), None);
}
