//! The rules of derived predicates, and their strata (Thiébaux, Hoffmann and Nebel, 2005).

use super::Checker;
use super::scope::{Scope, TaskPart};
use crate::base::ids::{IdVec, Lists};
use crate::pddl::code::Code;
use crate::pddl::model::{Axiom, PredicateId, PredicateKind};
use crate::pddl::source::Span;
use crate::pddl::syntax::{self, Body, Section};

/// A derived predicate in the body of a rule.
pub(super) struct Dependency {
    /// The rule's position in the model, before sorting.
    pub(super) axiom: usize,
    pub(super) on: PredicateId,
    pub(super) positive: bool,
    pub(super) span: Span,
}

impl Checker<'_, '_> {
    pub(super) fn check_axioms(&mut self, sections: &[Section]) {
        let mut rules = Vec::new();
        for section in sections {
            let Body::Derived(Some(head), body) = &section.body else { continue };
            // A rule is declaration enough.
            let predicate = self.predicates.find(head.name).unwrap_or_else(|| self.declare_predicate(head));
            self.model.predicates[predicate].kind = PredicateKind::Derived;
            rules.push((predicate, head, body));
        }
        for (predicate, head, body) in rules {
            self.scope = Scope::new(TaskPart::Axiom);
            self.bind(&head.parameters);
            let terms = head.parameters.iter().flat_map(|group| &group.items).copied().collect();
            self.atom(&syntax::Atom { terms, ..syntax::Atom::bare(head.name) });
            let body = self.formula(body, true);
            let variables = std::mem::take(&mut self.scope.variables);
            self.model.axioms.push(Axiom { predicate, variables, body, stratum: 0 });
        }
        if !self.dependencies.is_empty() {
            self.stratify();
        }
    }

    /// Reports a fact or an effect that sets a derived predicate.
    pub(super) fn may_set(&mut self, predicate: PredicateId, span: Span) -> bool {
        let predicate = &self.model.predicates[predicate];
        if predicate.kind == PredicateKind::Derived {
            let message =
                format!("`{}` is a derived predicate, so only its rules can make it true or false", predicate.name);
            self.findings.report(Code::DerivedPredicateSet, span, message);
        }
        predicate.kind != PredicateKind::Derived
    }

    /// Gives each rule the lowest stratum that it can have.
    fn stratify(&mut self) {
        let count = self.model.predicates.len();
        let head = |dependency: &Dependency| self.model.axioms[dependency.axiom].predicate;
        let needs = Lists::grouped(count, self.dependencies.iter().map(|dependency| (head(dependency), dependency)));
        let needed_by =
            Lists::grouped(count, self.dependencies.iter().map(|dependency| (dependency.on, head(dependency))));
        // Kosaraju's algorithm. It yields each strongly connected component after those that it needs.
        let mut component_of = IdVec::filled(None, count);
        let mut strata = IdVec::filled(0, count);
        for root in finishing_order(&needed_by).into_iter().rev() {
            if component_of[root].is_some() {
                continue;
            }
            component_of[root] = Some(root);
            let (mut members, mut next, mut stratum) = (vec![root], 0, 0);
            while let Some(&member) = members.get(next) {
                next += 1;
                for dependency in &needs[member] {
                    if component_of[dependency.on].is_none() {
                        component_of[dependency.on] = Some(root);
                        members.push(dependency.on);
                    }
                    if component_of[dependency.on] != Some(root) {
                        stratum = stratum.max(strata[dependency.on] + u32::from(!dependency.positive));
                    } else if !dependency.positive {
                        let name = &self.model.predicates[dependency.on].name;
                        let message = format!("the derived predicate `{name}` depends on its own negation");
                        self.findings.report(Code::NegationCycle, dependency.span, message);
                    }
                }
            }
            members.into_iter().for_each(|member| strata[member] = stratum);
        }
        self.model.axioms.iter_mut().for_each(|axiom| axiom.stratum = strata[axiom.predicate]);
        self.model.axioms.sort_by_key(|axiom| axiom.stratum);
    }
}

/// The order in which a depth-first search leaves the predicates. It keeps its own stack, since chains may be long.
fn finishing_order(successors: &Lists<PredicateId, PredicateId>) -> Vec<PredicateId> {
    let mut seen = IdVec::filled(false, successors.len());
    let (mut order, mut stack) = (Vec::new(), Vec::new());
    for root in seen.ids() {
        if !seen[root] {
            seen[root] = true;
            stack.push((root, successors[root].iter()));
        }
        while let Some((predicate, unexplored)) = stack.last_mut() {
            if let Some(&next) = unexplored.find(|&&next| !seen[next]) {
                seen[next] = true;
                stack.push((next, successors[next].iter()));
            } else {
                order.push(*predicate);
                stack.pop();
            }
        }
    }
    order
}
