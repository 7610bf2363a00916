//! Tasks for the tests of this stage and of later ones.

mod random;
mod writer;

pub(crate) use self::random::Generator;
pub(crate) use self::writer::write;
use super::model::Model;
use super::{Source, read};

const DECLARATIONS: &str = "(:types box place) (:constants home - place)
    (:predicates (p) (q) (r) (in ?b - box ?l - place) (open ?b - box)) (:functions (f) (g) (weight ?b - box))";

/// A domain with [`DECLARATIONS`] and these further sections.
pub(crate) fn domain(sections: &str) -> String {
    format!("(define (domain d) {DECLARATIONS}\n{sections})")
}

/// A problem with the boxes `b1` and `b2` and these further sections.
pub(crate) fn problem(sections: &str) -> String {
    format!("(define (problem t) (:domain d) (:objects b1 b2 - box)\n{sections})")
}

pub(crate) fn model(domain_sections: &str, problem_sections: &str) -> Model {
    model_of(&domain(domain_sections), &problem(problem_sections))
}

/// The model of a task that a test knows to be correct.
pub(crate) fn model_of(domain: &str, problem: &str) -> Model {
    let (model, diagnostics) = read(&[Source::new("domain", domain), Source::new("problem", problem)]);
    model
        .unwrap_or_else(|| panic!("{}", diagnostics.iter().map(|found| found.render(false) + "\n").collect::<String>()))
}

/// The model of one file that a test knows to be correct.
pub(crate) fn model_in(source: Source) -> Model {
    let (model, diagnostics) = read(std::slice::from_ref(&source));
    model.unwrap_or_else(|| panic!("{diagnostics:?} in {}", source.text()))
}

pub(crate) fn nested(opening: &str, depth: usize, innermost: &str) -> String {
    opening.repeat(depth) + innermost + &")".repeat(depth)
}

pub(crate) fn repeated(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(" ")
}
