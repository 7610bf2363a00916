//! Tests of reading, from text to a model or to diagnostics.

mod accepted;
mod limits;
mod mistakes;
mod properties;
mod random;
mod writer;

use super::model::Model;
use super::{Diagnostic, Source, check, model_of};

const DECLARATIONS: &str = "(:types box place) (:constants home - place)
    (:predicates (p) (q) (r) (in ?b - box ?l - place) (open ?b - box)) (:functions (f) (g) (weight ?b - box))";

/// A domain with [`DECLARATIONS`] and these further sections.
fn domain(sections: &str) -> String {
    format!("(define (domain d) {DECLARATIONS}\n{sections})")
}

/// A problem with the boxes `b1` and `b2` and these further sections.
fn problem(sections: &str) -> String {
    format!("(define (problem t) (:domain d) (:objects b1 b2 - box)\n{sections})")
}

fn model(domain_sections: &str, problem_sections: &str) -> Model {
    model_of(&domain(domain_sections), &problem(problem_sections))
}

/// What `check` says of one file, but for unused names.
fn diagnostics(text: &str) -> Vec<Diagnostic> {
    let mut diagnostics = check(&[Source::new("task.pddl", text)]).1;
    diagnostics.retain(|diagnostic| !diagnostic.code().starts_with("unused"));
    diagnostics
}

fn codes(diagnostics: &[Diagnostic]) -> Vec<&str> {
    diagnostics.iter().map(Diagnostic::code).collect()
}
