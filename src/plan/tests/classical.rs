use serde_json::json;

use super::{explain, orderings, starts};
use crate::plan::Plan;

#[test]
fn a_plan_has_the_documented_json_and_reads_back() {
    let plan = explain(
        "(:action make :precondition (not (q)) :effect (p))
         (:action use :parameters (?t) :precondition (p) :effect (and (done ?t) (q)))",
        "(:init) (:goal (done a))",
        "(make) (use a)",
    );
    let expected = json!({
        "steps": [
            {"id": 1, "action": "make", "args": [], "start": 1, "duration": 0},
            {"id": 2, "action": "use", "args": ["a"], "start": 2, "duration": 0},
        ],
        "orderings": [{"before": 1, "after": 2}],
        "links": [
            {"from": "init", "to": 1, "condition": "(not (q))"},
            {"from": 1, "to": 2, "condition": "(p)"},
            {"from": 2, "to": "goal", "condition": "(done a)"},
        ],
        "cost": 2, "makespan": 2, "flexibility": 0.0,
    });
    assert_eq!(serde_json::to_value(&plan).unwrap(), expected);
    assert_eq!(serde_json::from_value::<Plan>(expected).unwrap(), plan);
}

#[test]
fn implied_orderings_are_left_out_but_count_against_flexibility() {
    let plan = explain(
        "(:action one :effect (p)) (:action two :precondition (p) :effect (q))
         (:action three :precondition (and (p) (q)) :effect (r)) (:action free :effect (s))",
        "(:init) (:goal (and (r) (s)))",
        "(one) (two) (free) (three)",
    );
    assert_eq!(orderings(&plan), ["one<two", "two<three"]);
    assert_eq!(plan.flexibility, 0.5);
}

#[test]
fn unordered_steps_that_are_mutex_get_different_time_steps() {
    let plan = explain(
        "(:action renew :effect (and (p) (q))) (:action need :precondition (p) :effect (r)) (:action other :effect (s))",
        "(:init (p)) (:goal (and (q) (r) (s)))",
        "(renew) (need) (other)",
    );
    assert!(plan.orderings.is_empty());
    assert_eq!(starts(&plan), [1.0, 1.0, 2.0]);
}

#[test]
fn a_disjunction_is_justified_by_its_oldest_part() {
    let actions = "(:action make :effect (p)) (:action spoil :effect (not (q)))
                   (:action use :precondition (or (p) (q)) :effect (r))";
    let plan = explain(actions, "(:init (q)) (:goal (r))", "(make) (use) (spoil)");
    assert_eq!(orderings(&plan), ["use<spoil"]);
}

#[test]
fn a_conditional_effect_is_held_off_only_if_it_would_do_harm() {
    let actions = "(:action arm :effect (p)) (:action act :effect (and (r) (when (p) (not (q)))))";
    assert_eq!(orderings(&explain(actions, "(:init (q)) (:goal (and (q) (r)))", "(act) (arm)")), ["act<arm"]);
    assert!(explain(actions, "(:init (q)) (:goal (r))", "(act) (arm)").orderings.is_empty());
}

#[test]
fn increases_commute_but_a_reader_waits_for_them() {
    let plan = explain(
        "(:action add :effect (increase (x) 2)) (:action take :effect (decrease (x) 1))
         (:action check :precondition (= (x) 1) :effect (p))",
        "(:init (= (x) 0)) (:goal (p))",
        "(add) (take) (check)",
    );
    assert_eq!(orderings(&plan), ["add<check", "take<check"]);
}

#[test]
fn draws_on_a_resource_that_suffices_in_any_order_stay_unordered() {
    let actions = "(:action draw :parameters (?t) :precondition (>= (x) 2) :effect (and (decrease (x) 2) (done ?t)))
                   (:action fill :effect (increase (x) 2))";
    let goal = "(:goal (and (done a) (done b)))";
    let ample = explain(actions, &format!("(:init (= (x) 4)) {goal}"), "(draw a) (fill) (draw b)");
    assert!(ample.orderings.is_empty());
    let short = explain(actions, &format!("(:init (= (x) 2)) {goal}"), "(draw a) (fill) (draw b)");
    assert_eq!(orderings(&short), ["draw<fill", "fill<draw"]);
}

#[test]
fn a_derived_atom_is_linked_through_its_rules() {
    let plan = explain(
        "(:derived (reach ?t) (or (= ?t a) (exists (?u) (and (link ?u ?t) (reach ?u)))))
         (:action join :parameters (?t ?u) :effect (link ?t ?u)) (:action use :precondition (reach c) :effect (p))",
        "(:init) (:goal (p))",
        "(join c b) (join b c) (join a b) (use)",
    );
    let conditions: Vec<_> = plan.links.iter().map(|link| link.condition.as_str()).collect();
    assert_eq!(conditions, ["(link b c)", "(link a b)", "(p)"]);
}

#[test]
fn a_long_chain_reduces_to_its_neighbours() {
    const PAIRS: usize = 1500;
    let plan = explain(
        "(:action on :precondition (not (p)) :effect (and (p) (q))) (:action off :precondition (and (p) (q)) :effect (not (p)))",
        "(:init) (:goal (q))",
        &"(on) (off) ".repeat(PAIRS),
    );
    assert!(plan.orderings.iter().map(|it| (it.before, it.after)).eq((1..2 * PAIRS).map(|id| (id, id + 1))));
    assert_eq!(plan.flexibility, 0.0);
}
