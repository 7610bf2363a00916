//! Numeric expressions.

use super::Checker;
use super::scope::TaskPart;
use crate::pddl::MAX_NESTING;
use crate::pddl::code::Code;
use crate::pddl::model::{Expression, Operation};
use crate::pddl::syntax;
use crate::pddl::token::{Kind, Token};

/// NaN unless the expression has only numbers.
pub(super) fn constant(expression: &Expression) -> f64 {
    expression.value(&|_| f64::NAN, f64::NAN)
}

impl Checker<'_, '_> {
    pub(super) fn expression(&mut self, expression: &syntax::Expression) -> Option<Expression> {
        match expression {
            syntax::Expression::Word(word) => self.numeric_word(*word),
            syntax::Expression::Fluent(fluent) => self.fluent_value(fluent),
            syntax::Expression::Operation(sign, operands) => self.operation(*sign, operands),
            syntax::Expression::Skipped => None,
        }
    }

    pub(super) fn is_duration(&self, word: Token) -> bool {
        self.word(word) == "?duration" && !self.scope.binds(word)
    }

    pub(super) fn number(&mut self, number: Token) -> Option<f64> {
        let value = self.word(number).parse().ok().filter(|value: &f64| value.is_finite());
        if value.is_none() {
            self.findings.report(Code::BadNumber, number.span, "this number is too large");
        }
        if let Some(whole) = value.map(|value| value as i64)
            && i32::try_from(whole).is_err()
            && !self.word(number).contains(['.', 'e', 'E'])
        {
            self.model.long_integers.insert(whole);
        }
        // Adding zero turns -0.0 into 0.0.
        value.map(|value| value + 0.0)
    }

    fn numeric_word(&mut self, word: Token) -> Option<Expression> {
        if word.kind == Kind::Number {
            return self.number(word).map(Expression::Number);
        }
        if self.is_elapsed_time(word) {
            return self.elapsed_time(word);
        }
        if self.is_duration(word) {
            if self.scope.part == TaskPart::DurativeAction {
                return Some(Expression::Duration);
            }
            let message = "`?duration` has a value only in the conditions and effects of a durative action";
            self.findings.report(Code::Misplaced, word.span, message);
        } else if word.kind == Kind::Name
            && (self.functions.find(word).is_some() || !self.objects.contains_key(&word.symbol))
        {
            return self.fluent_value(&syntax::Atom::bare(word));
        } else if self.term(word).is_some() {
            let message = format!("`{}` stands for an object, but a number is needed here", self.word(word));
            self.findings.report(Code::WrongType, word.span, message);
        }
        None
    }

    fn fluent_value(&mut self, fluent: &syntax::Atom) -> Option<Expression> {
        if self.word(fluent.name) == "total-time" && fluent.terms.is_empty() {
            if self.scope.part == TaskPart::Metric {
                return Some(Expression::TotalTime);
            } else if self.functions.find(fluent.name).is_none() {
                self.findings.report(Code::Misplaced, fluent.span, "`total-time` has a value only in the `:metric`");
                return None;
            }
        }
        if self.word(fluent.name) == "is-violated" && self.functions.find(fluent.name).is_none() {
            return self.violations(fluent);
        }
        self.fluent(fluent).map(Expression::Fluent)
    }

    fn operation(&mut self, sign: Token, written: &[syntax::Expression]) -> Option<Expression> {
        let levels = written.len().max(2).next_power_of_two().ilog2() as usize;
        if self.scope.expression_depth + levels > MAX_NESTING {
            self.findings.report(
                Code::TooDeep,
                sign.span,
                format!("operations are nested more than {MAX_NESTING} deep"),
            );
            return None;
        }
        self.scope.expression_depth += levels;
        let mut operands: Vec<_> = written.iter().filter_map(|operand| self.expression(operand)).collect();
        self.scope.expression_depth -= levels;
        if operands.len() < written.len() {
            return None;
        }
        let operation = match (self.word(sign), operands.len()) {
            ("+", 1..) => Operation::Add,
            ("*", 1..) => Operation::Multiply,
            ("/", 2) => Operation::Divide,
            ("-", 2) => Operation::Subtract,
            ("-", 1) => {
                operands.insert(0, Expression::Number(0.0));
                Operation::Subtract
            }
            ("min", 1..) => Operation::Minimum,
            ("max", 1..) => Operation::Maximum,
            ("^", 2) => Operation::Power,
            ("abs", 1) => {
                operands.push(Expression::Number(0.0));
                Operation::Distance
            }
            ("sqrt", 1) => {
                operands.push(Expression::Number(Operation::HALF));
                Operation::Power
            }
            (word, count) => {
                let needed = if matches!(word, "abs" | "sqrt") { "1 argument" } else { "2 arguments" };
                self.findings.report(
                    Code::WrongArity,
                    sign.span,
                    format!("`{word}` takes {needed}, but is given {count}"),
                );
                return None;
            }
        };
        self.model.is_beyond_val |= !matches!(self.word(sign), "+" | "-" | "*" | "/");
        // Neighbours are paired, so that a long sum makes a shallow tree.
        while operands.len() > 1 {
            let mut rest = std::mem::take(&mut operands).into_iter();
            while let Some(left) = rest.next() {
                operands.push(match rest.next() {
                    Some(right) => Expression::Binary(operation, Box::new(left), Box::new(right)),
                    None => left,
                });
            }
        }
        operands.pop()
    }
}
