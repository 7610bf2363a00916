//! Syntax trees to a model: resolves names, checks types and puts formulas in negation normal form.
//!
//! A part with an error is left out of the model and checking goes on, so that one run finds every independent error.
//! Such a model is never handed out.

mod action;
mod constraints;
mod continuous;
mod declarations;
mod derived;
mod duration;
mod expression;
mod formula;
mod function_kinds;
mod glued;
mod init;
mod mismatches;
mod misuses;
mod object_fluents;
mod preferences;
mod problem;
mod scope;
mod timed_fluents;
mod types;
mod undeclared;

use rustc_hash::{FxHashMap, FxHashSet};

use self::declarations::Signatures;
use self::derived::Dependency;
use self::glued::GluedTypes;
use self::mismatches::Mismatch;
use self::object_fluents::ObjectFunctions;
use self::preferences::Preferences;
use self::scope::{Scope, TaskPart};
use self::types::Hierarchy;
use self::undeclared::Undeclared;
use super::code::Code;
use super::findings::Findings;
use super::model::{FunctionId, Model, ObjectId, PredicateId};
use super::source::Span;
use super::syntax::{Body, Definition, Section};
use super::token::{Symbol, Symbols, Token};
use super::wording::did_you_mean;

/// The model repeats some of the text: a type lists the objects of its subtypes, and each effect under a `when` has the
/// condition. This bounds those copies, in objects and bytes of text, so that a small file cannot fill the memory.
/// The value is a guess at more than any real task needs.
const MAX_COPIES: usize = 50_000_000;

/// The requirement flags that are known, whether or not their features are supported.
const REQUIREMENTS: &str = ":strips :typing :negative-preconditions :disjunctive-preconditions :equality \
    :existential-preconditions :universal-preconditions :quantified-preconditions :conditional-effects :adl :fluents \
    :numeric-fluents :object-fluents :durative-actions :duration-inequalities :continuous-effects :derived-predicates \
    :timed-initial-literals :timed-initial-effects :timed-initial-fluents :action-costs :preferences :constraints \
    :time :hierarchy :method-preconditions :domain-axioms :ucpop :safety-constraints :expression-evaluation \
    :goal-utilities :contingent :non-deterministic :probabilistic-effects :rewards :multi-agent";

/// The model so far, with the tables that resolve names into its ids.
struct Checker<'a, 'sources> {
    symbols: &'a Symbols<'a>,
    findings: &'a mut Findings<'sources>,
    model: Model,
    hierarchy: Hierarchy,
    objects: FxHashMap<Symbol, ObjectId>,
    /// The objects that the domain declares come first.
    constant_count: usize,
    predicates: Signatures<PredicateId>,
    functions: Signatures<FunctionId>,
    object_functions: ObjectFunctions,
    scope: Scope,
    dependencies: Vec<Dependency>,
    /// Warnings about unused names. They are held back because an error may hide a use.
    unused: Vec<(Code, Span, String)>,
    undeclared: Undeclared,
    /// The problem's objects that the domain uses. One warning for each is enough.
    borrowed_objects: FxHashSet<ObjectId>,
    glued: GluedTypes,
    mismatches: Vec<Mismatch>,
    preferences: Preferences,
    copies: usize,
}

/// Checks a domain and, if there is one, a problem. With `lint`, also warns of unused names.
pub(super) fn check(
    domain: &Definition,
    problem: Option<&Definition>,
    symbols: &Symbols<'_>,
    lint: bool,
    findings: &mut Findings<'_>,
) -> Model {
    let name_of = |definition: &Definition| symbols[definition.name].to_owned();
    let problem_name = problem.map(name_of).unwrap_or_default();
    let mut checker = Checker {
        symbols,
        findings,
        model: Model { domain_name: name_of(domain), problem_name, ..Model::default() },
        hierarchy: Hierarchy::default(),
        objects: FxHashMap::default(),
        constant_count: 0,
        predicates: Signatures::default(),
        functions: Signatures::default(),
        object_functions: ObjectFunctions::default(),
        scope: Scope::default(),
        dependencies: Vec::new(),
        unused: Vec::new(),
        undeclared: Undeclared::default(),
        borrowed_objects: FxHashSet::default(),
        glued: GluedTypes::default(),
        mismatches: Vec::new(),
        preferences: Preferences::default(),
        copies: 0,
    };
    let problem_sections = problem.map_or(&[][..], |problem| &problem.sections);
    checker.review_sections(&domain.sections, true);
    checker.review_sections(problem_sections, false);
    checker.declare_types(&domain.sections);
    checker.declare_objects(&domain.sections, problem_sections);
    checker.declare_predicates_and_functions(&domain.sections);
    checker.check_axioms(&domain.sections);
    checker.check_actions(&domain.sections);
    checker.check_constraints(&domain.sections, TaskPart::DomainConstraint);
    checker.check_problem(&domain.sections, problem);
    checker.judge_undeclared_names(problem.is_some());
    checker.judge_mismatches();
    checker.review_continuous_change();
    function_kinds::classify_functions(&mut checker.model);
    duration::move_static_constraints(&mut checker.model);
    if let Some(problem) = problem.filter(|_| checker.findings.failure_count() == 0) {
        checker.warn_of_missing_sections(problem);
    }
    if lint && checker.findings.failure_count() == 0 {
        checker.warn_of_unused_names();
    }
    if checker.findings.failure_count() == 0 {
        checker.forbid_misuses();
    }
    checker.model
}

impl<'a> Checker<'a, '_> {
    fn word(&self, token: Token) -> &'a str {
        &self.symbols[token]
    }

    fn review_sections(&mut self, sections: &[Section], in_domain: bool) {
        for section in sections {
            let name = self.word(section.head);
            let belongs_in_domain = match &section.body {
                Body::Requirements(requirements) => {
                    requirements.iter().for_each(|&requirement| self.review_requirement(requirement));
                    continue;
                }
                Body::Skipped | Body::Objects(_) | Body::Constraints(_) => continue,
                Body::Init(_) => name == ":timeless",
                Body::Domain(_) | Body::Goal(_) | Body::Metric(..) => false,
                _ => true,
            };
            if belongs_in_domain != in_domain {
                let place = if belongs_in_domain { "domain" } else { "problem" };
                self.findings.report(Code::Misplaced, section.head.span, format!("`{name}` belongs in the {place}"));
            }
        }
    }

    /// Requirements switch nothing on or off: what counts is what the text uses.
    fn review_requirement(&mut self, requirement: Token) {
        let name = self.word(requirement);
        if !REQUIREMENTS.split(' ').any(|known| known == name) {
            let hint = || did_you_mean(name, REQUIREMENTS.split(' '));
            let message = format!("unknown requirement `{name}`");
            self.findings.report_with(Code::UnknownRequirement, requirement.span, message, hint);
        }
    }

    /// Whether `count` more copies stay within [`MAX_COPIES`].
    fn may_copy(&mut self, count: usize, span: Span) -> bool {
        if self.copies <= MAX_COPIES {
            self.copies += count;
            if self.copies > MAX_COPIES {
                let message = "the type hierarchy or the conditional effects are too large to expand";
                self.findings.report(Code::TooLarge, span, message);
            }
        }
        self.copies <= MAX_COPIES
    }

    fn warn_of_unused_names(&mut self) {
        let predicates = self.predicates.unused().map(|name| match self.object_functions.find(name) {
            Some(_) => (Code::UnusedFunction, "function", name),
            None => (Code::UnusedPredicate, "predicate", name),
        });
        let functions = self.functions.unused().map(|name| (Code::UnusedFunction, "function", name));
        for (code, what, name) in predicates.chain(functions) {
            self.findings.report(code, name.span, format!("the {what} `{}` is never used", &self.symbols[name]));
        }
        for (code, span, message) in self.unused.drain(..) {
            self.findings.report(code, span, message);
        }
    }
}
