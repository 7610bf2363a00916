//! Tasks at the limits of reading, and random or damaged tasks and plans.

use crate::pddl::samples::{Generator, model, model_in, nested, repeated, write};
use crate::pddl::{MAX_NESTING, Source, read};
use crate::validate::{read_plan, validate};

#[test]
fn the_deepest_goal_needs_no_deep_stack() {
    // The definition, the section and the atom are three more lists.
    let goal = nested("(exists (?l - place) ", MAX_NESTING - 3, "(p)");
    assert!(validate(&model("", &format!("(:init (p)) (:goal {goal})")), &[], 0.001).is_valid());
}

#[test]
fn a_long_sum_and_a_long_chain_of_rules_need_no_deep_stack() {
    let rules =
        repeated(5_000, |index| format!("(:derived (d{index}) (not (d{})))", index + 1)) + "(:derived (d5000) ())";
    let goal = format!("(:goal (and (d0) (= (+ {}) 20000)))", "1 ".repeat(20_000));
    assert!(validate(&model(&rules, &goal), &[], 0.001).is_valid());
}

#[test]
fn a_printed_model_judges_plans_the_same() {
    let mut valid_plans = 0;
    for seed in 0..150 {
        let mut generator = Generator::new(seed);
        let first = model_in(Source::new("first", generator.task()));
        let second = model_in(Source::new("second", write(&first)));
        for _ in 0..5 {
            let plan = read_plan(&Source::new("plan", generator.plan())).0.unwrap();
            let [one, other] = [&first, &second].map(|model| validate(model, &plan, 0.001));
            assert_eq!(one, other, "seed {seed}");
            valid_plans += usize::from(one.is_valid() && !plan.is_empty());
        }
    }
    assert!(valid_plans > 20, "{valid_plans}");
}

#[test]
fn a_mutated_plan_gives_a_verdict_or_a_reason_and_never_a_panic() {
    for seed in 0..600 {
        let mut generator = Generator::new(seed);
        let (task, plan) = (generator.task(), generator.plan());
        let (mutated_model, _) = read(&[Source::decode("task", &generator.mutate(&task))]);
        let (steps, diagnostics) = read_plan(&Source::decode("plan", &generator.mutate(&plan)));
        assert_eq!(steps.is_some(), diagnostics.is_empty());
        for diagnostic in diagnostics {
            assert!(diagnostic.render(false).contains(diagnostic.code()));
            assert_eq!(diagnostic.to_string().lines().count(), 1);
        }
        if let Some(steps) = steps {
            let model = mutated_model.unwrap_or_else(|| model_in(Source::new("task", task)));
            assert_eq!(validate(&model, &steps, 0.001).steps(), steps.len());
        }
    }
}

#[test]
fn no_tolerance_parts_steps_that_have_the_same_time() {
    let model = model("(:action set :effect (p)) (:action use :precondition (p))", "");
    let plan = read_plan(&Source::new("plan", "1: (set) 1: (use)")).0.unwrap();
    for tolerance in [0.0, -1.0, f64::NAN] {
        assert!(!validate(&model, &plan, tolerance).is_valid(), "{tolerance}");
    }
}
