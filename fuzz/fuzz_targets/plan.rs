//! Any bytes are either judged as a plan or explained.

#![no_main]

use std::sync::LazyLock;

use popfolio::{Problem, Source};

/// Short names, which a fuzzer can find, for actions of every kind.
const TASK: &str = "
    (define (domain d) (:types box) (:predicates (p) (open ?b - box)) (:functions (x))
      (:derived (all) (forall (?b - box) (open ?b)))
      (:action a :parameters (?b - box) :effect (and (open ?b) (when (all) (not (p)))))
      (:action b :precondition (< (x) 9) :effect (and (p) (scale-up (x) (/ 2 (x)))))
      (:durative-action c :duration (<= ?duration (x)) :condition (over all (p))
        :effect (and (at end (increase (x) ?duration)) (when (over all (all)) (at end (assign (x) 0)))))
      (:durative-action d :parameters (?b - box) :duration () :condition (and (over all (all)) (at end (p)))
        :effect (at end (not (open ?b)))))
    (define (problem t) (:domain d) (:objects i j - box) (:init (= (x) 1) (at 2 (p)) (at 7 (not (open i))))
      (:goal (p)) (:metric minimize (+ (x) (total-time))))";

static PROBLEM: LazyLock<Problem> = LazyLock::new(|| Problem::read(&[Source::new("task", TASK)]).unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match PROBLEM.validate(&Source::decode("plan", bytes), 0.001) {
        Ok(verdict) => assert!(verdict.is_valid() == verdict.failure().is_none() && verdict.makespan().is_finite()),
        Err(error) => {
            assert!(!error.diagnostics().is_empty());
            assert!(error.diagnostics().iter().all(|diagnostic| diagnostic.render(false).contains(diagnostic.code())));
        }
    }
});
