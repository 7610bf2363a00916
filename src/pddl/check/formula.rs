//! Conditions, to negation normal form.

use super::Checker;
use super::derived::Dependency;
use super::scope::TaskPart;
use crate::pddl::code::Code;
use crate::pddl::model::{Formula, Nesting, PredicateKind, Relation, When};
use crate::pddl::syntax::{self, FormulaKind, TypedList};
use crate::pddl::token::{Kind, Token};

/// A conjunction or a disjunction, with parts of the same kind spliced in.
fn junction(parts: impl IntoIterator<Item = Formula>, conjunctive: bool) -> Formula {
    let mut flat = Vec::new();
    for part in parts {
        match (part, conjunctive) {
            (Formula::And(inner), true) | (Formula::Or(inner), false) => flat.extend(inner),
            (part, _) => flat.push(part),
        }
    }
    match <[Formula; 1]>::try_from(flat) {
        Ok([only]) => only,
        Err(flat) if conjunctive => Formula::And(flat),
        Err(flat) => Formula::Or(flat),
    }
}

/// A disjunction, or unless `positive` the conjunction that its negation is.
fn disjunction(parts: impl IntoIterator<Item = Formula>, positive: bool) -> Formula {
    let mut formula = junction(parts, !positive);
    if !positive {
        mark_comparisons(&mut formula, |written| written.is_in_negated_disjunction = true);
    }
    formula
}

fn mark_comparisons(formula: &mut Formula, mark: fn(&mut Nesting)) {
    match formula {
        Formula::Literal { .. } | Formula::Equality { .. } => {}
        Formula::Comparison { written, .. } => mark(written),
        Formula::And(parts) | Formula::Or(parts) => parts.iter_mut().for_each(|part| mark_comparisons(part, mark)),
        Formula::Exists(_, body) | Formula::Forall(_, body) => mark_comparisons(body, mark),
    }
}

pub(super) fn conjuncts(formula: Formula) -> Vec<Formula> {
    match formula {
        Formula::And(parts) => parts,
        other => vec![other],
    }
}

fn has_time_specifier(formula: &syntax::Formula) -> bool {
    matches!(formula.kind, FormulaKind::Timed(..)) || formula.parts().iter().any(has_time_specifier)
}

impl Checker<'_, '_> {
    /// The formula, or its negation unless `positive`.
    pub(super) fn formula(&mut self, formula: &syntax::Formula, positive: bool) -> Formula {
        match &formula.kind {
            _ if self.is_taken(formula) => Formula::default(),
            FormulaKind::Preference(..) => {
                self.misplaced_preference(formula);
                Formula::default()
            }
            FormulaKind::Trajectory(head, ..) => {
                self.misplaced_trajectory_operator(*head);
                Formula::default()
            }
            FormulaKind::Atom(atom) => {
                let literal = self.literal(atom, positive).unwrap_or_default();
                self.with_lookups(literal)
            }
            FormulaKind::And(parts) => junction(parts.iter().map(|part| self.formula(part, positive)), positive),
            FormulaKind::Or(parts) => {
                let mut formula = disjunction(parts.iter().map(|part| self.formula(part, positive)), positive);
                mark_comparisons(&mut formula, |written| written.is_quantified_within_or = written.is_quantified);
                formula
            }
            FormulaKind::Not(inner) => self.formula(inner, !positive),
            FormulaKind::Imply(parts) => {
                disjunction([self.formula(&parts[0], !positive), self.formula(&parts[1], positive)], positive)
            }
            FormulaKind::Exists(variables, body) => self.quantified(variables, body, positive, !positive),
            FormulaKind::Forall(variables, body) => self.quantified(variables, body, positive, positive),
            FormulaKind::Comparison(sign, sides) => {
                let comparison = self.comparison(*sign, sides, positive).unwrap_or_default();
                self.with_lookups(comparison)
            }
            FormulaKind::Timed(specifier, inner) => {
                self.misplaced_time_specifier(*specifier);
                self.formula(inner, positive)
            }
        }
    }

    fn literal(&mut self, written: &syntax::Atom, positive: bool) -> Option<Formula> {
        let atom = self.atom(written)?;
        if self.scope.part == TaskPart::Axiom && self.model.predicates[atom.predicate].kind == PredicateKind::Derived {
            let axiom = self.model.axioms.len();
            self.dependencies.push(Dependency { axiom, on: atom.predicate, positive, span: written.span });
        }
        Some(Formula::Literal { atom, positive })
    }

    fn quantified(
        &mut self,
        list: &TypedList<Token>,
        body: &syntax::Formula,
        positive: bool,
        universal: bool,
    ) -> Formula {
        let variables = self.bind_quantified(list);
        let mut body = self.formula(body, positive);
        mark_comparisons(&mut body, |written| written.is_quantified = true);
        self.scope.unbind(&variables);
        match universal {
            _ if variables.is_empty() => body,
            true => Formula::Forall(variables, Box::new(body)),
            false => Formula::Exists(variables, Box::new(body)),
        }
    }

    pub(super) fn relation(&self, sign: Token) -> Relation {
        match self.word(sign) {
            "<" => Relation::Less,
            "<=" => Relation::AtMost,
            ">=" => Relation::AtLeast,
            ">" => Relation::Greater,
            _ => Relation::Equal,
        }
    }

    fn comparison(&mut self, sign: Token, sides: &[syntax::Expression; 2], positive: bool) -> Option<Formula> {
        let relation = self.relation(sign);
        if relation == Relation::Equal
            && let Some(position) = sides.iter().position(|side| self.is_object_fluent(side))
        {
            return self.has_value(&sides[position], &sides[1 - position], positive);
        }
        if let (Relation::Equal, &[syntax::Expression::Word(left), syntax::Expression::Word(right)]) = (relation, sides)
            && !self.is_numeric_word(left)
            && !self.is_numeric_word(right)
        {
            let (left, right) = (self.term(left), self.term(right));
            return Some(Formula::Equality { left: left?, right: right?, positive });
        }
        let (left, right) = (self.expression(&sides[0]), self.expression(&sides[1]));
        Some(Formula::Comparison {
            relation: if positive { relation } else { relation.opposite() },
            left: left?,
            right: right?,
            written: Nesting { is_negated: !positive, ..Nesting::default() },
        })
    }

    pub(super) fn is_numeric_word(&self, word: Token) -> bool {
        self.is_duration(word)
            || (word.kind == Kind::Number && !self.objects.contains_key(&word.symbol))
            || self.functions.find(word).is_some_and(|function| self.model.functions[function].arity == 0)
    }

    pub(super) fn time_of(&self, specifier: Token) -> When {
        match self.word(specifier) {
            "start" => When::AtStart,
            "end" => When::AtEnd,
            _ => When::OverAll,
        }
    }

    pub(super) fn misplaced_time_specifier(&mut self, specifier: Token) {
        let hint = match self.scope.part {
            TaskPart::DurativeAction => "only `and`, `forall` and `when` may stand around a time specifier",
            _ => "only the conditions and effects of a `:durative-action` have times",
        };
        self.findings.report_hint(Code::Misplaced, specifier.span, "a time specifier cannot stand here", hint);
    }

    /// Appends the conjuncts of an action's condition, each with its time. Those without one get `default`.
    pub(super) fn timed_conditions(
        &mut self,
        formula: &syntax::Formula,
        default: Option<When>,
        conditions: &mut Vec<(When, Formula)>,
    ) {
        let is_durative = self.scope.part == TaskPart::DurativeAction;
        let (when, formula) = match &formula.kind {
            _ if self.is_taken(formula) => return,
            FormulaKind::And(parts) => {
                return parts.iter().for_each(|part| self.timed_conditions(part, default, conditions));
            }
            FormulaKind::Timed(specifier, inner) if is_durative => (Some(self.time_of(*specifier)), &**inner),
            FormulaKind::Forall(list, body) if is_durative && has_time_specifier(body) => {
                let variables = self.bind_quantified(list);
                let mut inner = Vec::new();
                self.timed_conditions(body, default, &mut inner);
                self.scope.unbind(&variables);
                for when in [When::AtStart, When::OverAll, When::AtEnd] {
                    let parts: Vec<_> = inner.extract_if(.., |(time, _)| *time == when).map(|(_, part)| part).collect();
                    if !parts.is_empty() {
                        conditions.push((when, Formula::Forall(variables.clone(), Box::new(junction(parts, true)))));
                    }
                }
                return;
            }
            _ => (default, formula),
        };
        if when.is_none() && !has_time_specifier(formula) {
            let message = "this condition of a durative action does not say when it must hold";
            let hint = "put `(at start ...)`, `(over all ...)` or `(at end ...)` around it";
            self.findings.report_hint(Code::MissingTimeSpecifier, formula.span, message, hint);
        }
        let when = when.unwrap_or(When::AtStart);
        conditions.extend(conjuncts(self.formula(formula, true)).into_iter().map(|part| (when, part)));
    }
}
