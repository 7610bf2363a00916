//! Preferences in goals and in the conditions of actions, their names, and `is-violated`.
//!
//! The preferences of a formula are taken from it first. When its hard part is checked, they count as true.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use super::constraints::Quantifiers;
use super::scope::TaskPart;
use crate::pddl::code::Code;
use crate::pddl::model::{Expression, Fluent, GroundFluent, When};
use crate::pddl::source::Span;
use crate::pddl::syntax::{self, FormulaKind};
use crate::pddl::token::Token;
use crate::pddl::trajectory::{Clause, Family, FamilyId, Operator, StepPreference};
use crate::pddl::wording::{did_you_mean, near_miss};

/// The name of a preference that was given none.
const ANONYMOUS: &str = "anonymous";

/// What is known of the preferences so far.
#[derive(Default)]
pub(super) struct Preferences {
    families: FxHashMap<String, FamilyId>,
    /// Those of goals and conditions that stand where they may.
    taken: FxHashSet<Span>,
    /// Names in the metric that no preference has.
    unknown: Vec<Token>,
}

/// A preference as it was written, with what stands around it.
struct Written<'a> {
    whole: &'a syntax::Formula,
    family: FamilyId,
    body: &'a syntax::Formula,
    around: Quantifiers<'a>,
    when: Option<When>,
}

impl Checker<'_, '_> {
    pub(super) fn family(&mut self, name: Option<Token>) -> FamilyId {
        let name = name.map_or(ANONYMOUS, |name| self.word(name));
        let family = self.preferences.families.entry(name.to_owned());
        *family.or_insert_with(|| self.model.families.push(Family { name: name.to_owned(), counter: None }))
    }

    pub(super) fn take_goal_preferences(&mut self, goal: &syntax::Formula) {
        let mut found = Vec::new();
        self.find_preferences(goal, &mut Vec::new(), None, &mut found);
        for Written { whole, family, body, around, .. } in found {
            self.add_constraint(Some(family), whole, &around, |checker| {
                vec![Clause { quantified: Vec::new(), operator: Operator::AtEnd(checker.formula(body, true)) }]
            });
        }
    }

    /// Conditions without a time get `default`.
    pub(super) fn take_step_preferences(
        &mut self,
        condition: &syntax::Formula,
        default: Option<When>,
    ) -> Vec<StepPreference> {
        let mut found = Vec::new();
        self.find_preferences(condition, &mut Vec::new(), default, &mut found);
        let check = |Written { whole, family, body, around, when }| {
            let quantified = self.bind_all(&around, whole);
            let mut conditions = Vec::new();
            self.timed_conditions(body, when, &mut conditions);
            self.scope.unbind(&quantified);
            StepPreference { family, quantified, conditions }
        };
        found.into_iter().map(check).collect()
    }

    fn find_preferences<'a>(
        &mut self,
        formula: &'a syntax::Formula,
        around: &mut Quantifiers<'a>,
        when: Option<When>,
        found: &mut Vec<Written<'a>>,
    ) {
        match &formula.kind {
            FormulaKind::And(parts) => parts.iter().for_each(|part| self.find_preferences(part, around, when, found)),
            FormulaKind::Forall(list, body) => {
                around.push(list);
                self.find_preferences(body, around, when, found);
                around.pop();
            }
            FormulaKind::Timed(specifier, inner) if when.is_none() && self.scope.part == TaskPart::DurativeAction => {
                self.find_preferences(inner, around, Some(self.time_of(*specifier)), found);
            }
            FormulaKind::Preference(name, body) => {
                let family = self.family(*name);
                self.preferences.taken.insert(formula.span);
                found.push(Written { whole: formula, family, body, around: around.clone(), when });
            }
            _ => {}
        }
    }

    /// Whether nothing is left of a formula once its preferences are taken.
    pub(super) fn is_taken(&self, formula: &syntax::Formula) -> bool {
        match &formula.kind {
            FormulaKind::Preference(..) => self.preferences.taken.contains(&formula.span),
            FormulaKind::And(_) | FormulaKind::Forall(..) if !self.preferences.taken.is_empty() => {
                !formula.parts().is_empty() && formula.parts().iter().all(|part| self.is_taken(part))
            }
            _ => false,
        }
    }

    pub(super) fn misplaced_preference(&mut self, preference: &syntax::Formula) {
        let hint =
            "it belongs in a goal, an action's condition or `:constraints`, with only `and` and `forall` around it";
        self.findings.report_hint(Code::Misplaced, preference.span, "a preference cannot stand here", hint);
    }

    /// `(is-violated NAME)`.
    pub(super) fn violations(&mut self, written: &syntax::Atom) -> Option<Expression> {
        if self.scope.part != TaskPart::Metric {
            self.findings.report(Code::Misplaced, written.span, "`is-violated` has a value only in the `:metric`");
            return None;
        }
        let &[name] = &written.terms[..] else {
            self.findings.report(Code::WrongArity, written.span, "`is-violated` takes the name of one preference");
            return None;
        };
        let Some(&family) = self.preferences.families.get(self.word(name)) else {
            self.preferences.unknown.push(name);
            return Some(Expression::Number(0.0));
        };
        let function = self.model.families[family].counter.unwrap_or_else(|| {
            let function = self.add_counter(format!("is-violated {}", self.word(name)), name);
            self.model.initial_values.push((GroundFluent { function, objects: Vec::new() }, 0.0));
            function
        });
        self.model.families[family].counter = Some(function);
        Some(Expression::Fluent(Fluent { function, terms: Vec::new() }))
    }

    /// Generated problems often weigh a preference that they lack. It is a slip only if a similar one has no weight.
    pub(super) fn judge_unknown_preferences(&mut self) {
        /// Bounds the comparisons of names. A guess at more slips than anyone makes.
        const MOST_COMPARED: usize = 100;
        for name in std::mem::take(&mut self.preferences.unknown).into_iter().take(MOST_COMPARED) {
            if self.symbols.was_skipped(name.symbol) {
                continue;
            }
            let (word, families) = (self.word(name), &self.model.families);
            let unweighed = families.iter().filter(|it| it.counter.is_none()).map(|it| it.name.as_str());
            if let Some(meant) = near_miss(word, unweighed) {
                let (message, hint) = (format!("no preference is called `{word}`"), format!("did you mean `{meant}`?"));
                self.findings.report_hint(Code::UndeclaredPreference, name.span, message, hint);
            } else {
                let message = format!("no preference is called `{word}`, so it is never violated");
                let hint = || did_you_mean(word, families.iter().map(|it| it.name.as_str()));
                self.findings.report_with(Code::UndeclaredName, name.span, message, hint);
            }
        }
    }
}
