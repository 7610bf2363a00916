//! Continuous effects, which change a fluent at a rate for as long as their step runs.

use super::Checker;
use super::scope::TaskPart;
use crate::base::ids::IdVec;
use crate::pddl::code::Code;
use crate::pddl::model::{Change, Expression, Formula, FunctionId, Operation, Schema, Update, When};
use crate::pddl::source::Span;
use crate::pddl::syntax;
use crate::pddl::token::Token;
use crate::pddl::trajectory::Operator;

const ELAPSED_TIME: &str = "#t";

/// How an expression depends on some quantity.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Dependence {
    None,
    Linear,
    Other,
}

impl Dependence {
    fn times(self, other: Self) -> Self {
        if self.min(other) == Self::None { self.max(other) } else { Self::Other }
    }

    fn divided_by(self, divisor: Self) -> Self {
        if divisor == Self::None { self } else { Self::Other }
    }
}

/// Whether each function has a continuous effect.
type Flowing = IdVec<FunctionId, bool>;

fn on_flowing(expression: &Expression, flowing: &Flowing) -> Dependence {
    let of = |operand| on_flowing(operand, flowing);
    match expression {
        Expression::Fluent(fluent) if flowing[fluent.function] => Dependence::Linear,
        Expression::Binary(Operation::Add | Operation::Subtract, left, right) => of(left).max(of(right)),
        Expression::Binary(Operation::Multiply, left, right) => of(left).times(of(right)),
        Expression::Binary(Operation::Divide, left, right) => of(left).divided_by(of(right)),
        _ if expression.has_operand(&mut |it| matches!(it, Expression::Fluent(it) if flowing[it.function])) => {
            Dependence::Other
        }
        _ => Dependence::None,
    }
}

fn formula_on_flowing(formula: &Formula, flowing: &Flowing) -> Dependence {
    let mut most = Dependence::None;
    formula.for_each_expression(&mut |side| most = most.max(on_flowing(side, flowing)));
    most
}

fn invariants_on_flowing(conditions: &[(When, Formula)], flowing: &Flowing) -> Dependence {
    let invariants = conditions.iter().filter(|(when, _)| *when == When::OverAll);
    invariants.map(|(_, formula)| formula_on_flowing(formula, flowing)).max().unwrap_or(Dependence::None)
}

/// What a schema does with continuous change that is not supported.
fn refused_use(schema: &Schema, flowing: &Flowing) -> Option<&'static str> {
    let mut rates = schema.effects.iter().filter_map(|effect| effect.flow()).map(|(_, rate)| rate);
    let mut others =
        schema.effects.iter().map(|it| &it.conditions).chain(schema.preferences.iter().map(|it| &it.conditions));
    if rates.any(|rate| on_flowing(rate, flowing) != Dependence::None) {
        Some("non-linear continuous change (a rate that itself changes continuously)")
    } else if invariants_on_flowing(&schema.conditions, flowing) == Dependence::Other {
        Some("non-linear continuous change (an `over all` condition that is not linear in what changes continuously)")
    } else if others.any(|conditions| invariants_on_flowing(conditions, flowing) != Dependence::None) {
        Some("a continuously changing fluent in an `over all` condition of a `when` or a preference")
    } else {
        None
    }
}

impl Checker<'_, '_> {
    pub(super) fn is_elapsed_time(&self, word: Token) -> bool {
        self.word(word) == ELAPSED_TIME
    }

    /// What `#t` stands for: one unit of time in a rate, and nothing elsewhere.
    pub(super) fn elapsed_time(&mut self, word: Token) -> Option<Expression> {
        if !self.scope.is_in_rate {
            let message = "`#t` has a value only in a continuous effect of a durative action";
            let hint = "such an effect reads `(increase FLUENT (* #t RATE))`, with no `at start` or `at end` around it";
            self.findings.report_hint(Code::Misplaced, word.span, message, hint);
        }
        self.scope.is_in_rate.then_some(Expression::Number(1.0))
    }

    /// `Linear` stands for a multiple of `#t`, so a sum of that and a constant is `Other`.
    fn on_time(&self, expression: &syntax::Expression) -> Dependence {
        let syntax::Expression::Operation(sign, operands) = expression else {
            let is_time = matches!(expression, syntax::Expression::Word(word) if self.is_elapsed_time(*word));
            return if is_time { Dependence::Linear } else { Dependence::None };
        };
        let combine = |left: Dependence, right| match self.word(*sign) {
            "*" => left.times(right),
            "/" => left.divided_by(right),
            _ if left == right => left,
            _ => Dependence::Other,
        };
        let dependence = operands.iter().map(|operand| self.on_time(operand)).reduce(combine);
        let is_arithmetic = ["+", "-", "*", "/"].contains(&self.word(*sign));
        dependence
            .map_or(Dependence::None, |it| if is_arithmetic || it == Dependence::None { it } else { Dependence::Other })
    }

    /// Whether an increase or a decrease with no time specifier around it is meant to be continuous.
    pub(super) fn is_continuous(&self, effect: &syntax::Effect) -> bool {
        let syntax::EffectKind::Update(operator, operands) = &effect.kind else { return false };
        self.scope.part == TaskPart::DurativeAction
            && ["increase", "decrease"].contains(&self.word(*operator))
            && self.on_time(&operands.1) != Dependence::None
    }

    /// The change of an effect that [is continuous](Self::is_continuous), under these conditions.
    pub(super) fn flow(&mut self, effect: &syntax::Effect, conditions: &[(When, Formula)]) -> Option<Change> {
        let syntax::EffectKind::Update(operator, operands) = &effect.kind else { return None };
        if self.on_time(&operands.1) == Dependence::Other {
            self.refuse_continuous(effect.span, "non-linear continuous change (an amount that is no multiple of `#t`)");
            return None;
        }
        if conditions.iter().any(|(when, _)| *when != When::AtStart) {
            self.refuse_continuous(effect.span, "a continuous effect under a condition that is not `at start`");
            return None;
        }
        let fluent = self.fluent(&operands.0);
        self.scope.is_in_rate = true;
        let rate = self.expression(&operands.1);
        self.scope.is_in_rate = false;
        let sign = Expression::Number(if self.word(*operator) == "increase" { 1.0 } else { -1.0 });
        let value = Expression::Binary(Operation::Multiply, Box::new(sign), Box::new(rate?));
        Some(Change::Numeric { update: Update::Flow, fluent: fluent?, value })
    }

    fn refuse_continuous(&mut self, span: Span, feature: &str) {
        self.findings.report(Code::Unsupported, span, format!("{feature} is not supported"));
    }

    /// Refuses what would make a value, or the truth of a condition, change between two happenings in any but a linear way.
    pub(super) fn review_continuous_change(&mut self) {
        let model = &self.model;
        let mut flowing = Flowing::filled(false, model.functions.len());
        let mut first_place = None;
        for (id, schema) in model.schemas.enumerate() {
            for (fluent, _) in schema.effects.iter().filter_map(|effect| effect.flow()) {
                flowing[fluent.function] = true;
                first_place.get_or_insert(model.places.schemas[id]);
            }
        }
        let Some(first_place) = first_place else { return };
        let of_schema = |(id, schema)| Some((model.places.schemas[id], refused_use(schema, &flowing)?));
        let mut refusals: Vec<_> = model.schemas.enumerate().filter_map(of_schema).collect();
        let reads = |formula: &Formula| formula_on_flowing(formula, &flowing) != Dependence::None;
        if model.axioms.iter().any(|axiom| reads(&axiom.body)) {
            refusals.push((first_place, "a continuously changing fluent in the rule of a derived predicate"));
        }
        for constraint in &model.constraints {
            let mut operators = constraint.clauses.iter().map(|clause| &clause.operator);
            if operators.any(|it| !matches!(it, Operator::AtEnd(_)) && it.formulas().into_iter().any(reads)) {
                refusals.push((constraint.place, "a continuously changing fluent in a trajectory constraint"));
            }
        }
        refusals.into_iter().for_each(|(span, feature)| self.refuse_continuous(span, feature));
    }
}
