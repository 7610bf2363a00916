//! Says why the parser stopped at a token, from the lists around it.

use crate::pddl::code::Code;
use crate::pddl::findings::Findings;
use crate::pddl::token::{FIELDS, Kind, SECTIONS, Symbols, Token};
use crate::pddl::unsupported::{refuse, refuse_timed_fluent};
use crate::pddl::wording::did_you_mean;

/// A token that the grammar has no place for.
pub(super) struct Surprise<'a> {
    pub(super) tokens: &'a [Token],
    pub(super) index: usize,
    /// The index of the token that opens the list around it.
    pub(super) enclosing: Option<usize>,
    pub(super) symbols: &'a Symbols<'a>,
}

impl Surprise<'_> {
    /// The operator, section or predicate that a list starts with. Any other token is its own head.
    fn head(&self, index: usize) -> Token {
        let token = self.tokens[index];
        if token.kind == Kind::Open { self.tokens[index + 1] } else { token }
    }

    pub(super) fn report(&self, findings: &mut Findings<'_>) {
        let mut suspects = [Some(self.index), self.enclosing].into_iter().flatten();
        if suspects.any(|index| refuse(self.head(index), self.symbols, findings)) {
            return;
        }
        let token = self.tokens[self.index];
        if token.kind == Kind::Update && self.enclosing.is_some_and(|index| self.tokens[index].kind == Kind::TimedFact)
        {
            return refuse_timed_fluent(token, findings);
        }
        let word = &self.symbols[token];
        let message = match token.kind {
            Kind::Close => "this list ends too early".to_owned(),
            Kind::UnknownSection => format!("unknown section `{word}`"),
            Kind::TimeSpecifier => "unexpected time specifier".to_owned(),
            Kind::Open => format!("unexpected `({}`", &self.symbols[self.head(self.index)]),
            kind if kind.opens_list() => format!("unexpected `({word}`"),
            _ => format!("unexpected `{word}`"),
        };
        findings.report_with(Code::Syntax, token.span, message, || self.specific_hint().or_else(|| self.shape()));
    }

    fn specific_hint(&self) -> Option<String> {
        let token = self.tokens[self.index];
        let word = &self.symbols[token];
        let enclosing = self.enclosing?;
        let follows_list = matches!(self.tokens[self.index - 1].kind, Kind::Close | Kind::Skipped);
        let takes_one_formula = matches!(
            self.tokens[enclosing].kind,
            Kind::Action | Kind::Goal | Kind::Derived | Kind::TimeSpecifier | Kind::When | Kind::Forall | Kind::Exists
        );
        let hint = match (token.kind, word) {
            (Kind::UnknownSection, _) => return did_you_mean(word, SECTIONS.map(|(name, _)| name)),
            (Kind::Keyword, _) => return did_you_mean(word, FIELDS.map(|(name, _)| name)),
            (Kind::Name, _) if self.tokens[enclosing].kind == Kind::Action => {
                return did_you_mean(&format!(":{word}"), FIELDS.map(|(name, _)| name));
            }
            (Kind::Stray, ",") => "PDDL has no commas: spaces separate items, and decimals follow a point",
            (Kind::Stray, "!=") => "write `(not (= A B))`",
            (Kind::Stray, "==") => "did you mean `=`?",
            (Kind::Stray, "=<") => "did you mean `<=`?",
            (Kind::Stray, "=>") => "did you mean `>=` or `imply`?",
            (Kind::Stray, "?" | ":") => "no space may follow it",
            (Kind::Stray, _) if word.starts_with(['#', '%']) => "a comment starts with `;`",
            (Kind::Sign, _) => "an operator comes first in its list, as in `(< A B)`",
            (Kind::Or | Kind::Exists | Kind::Imply | Kind::Comparison, _) if !follows_list || !takes_one_formula => {
                "this can only be part of a condition; an effect may depend on one through `(when CONDITION EFFECT)`"
            }
            (Kind::When | Kind::Update, _) if !follows_list || !takes_one_formula => {
                "this can only be part of an effect; in a condition, write `imply` for `when`"
            }
            (kind, _) if kind.opens_list() && follows_list && takes_one_formula => {
                "join several parts with `(and ...)`"
            }
            (kind, _) if kind.opens_list() && self.tokens[enclosing].kind == Kind::Open => {
                let operators = ["define", "and", "or", "not", "imply", "exists", "forall", "when", "increase"];
                let operators = operators.into_iter().chain(["decrease", "assign", "scale-up", "scale-down"]);
                return did_you_mean(&self.symbols[self.head(enclosing)], operators);
            }
            _ => return None,
        };
        Some(hint.to_owned())
    }

    /// What the enclosing list should look like.
    fn shape(&self) -> Option<String> {
        const DEFINITION: &str = "(define (domain NAME) (:SECTION ...) ...)` or `(define (problem NAME) ...)";
        let Some(enclosing) = self.enclosing else { return Some(format!("expected `{DEFINITION}`")) };
        let word = &self.symbols[self.head(enclosing)];
        let parts = match self.tokens[enclosing].kind {
            Kind::Define => return Some(format!("expected `{DEFINITION}`")),
            Kind::Open if matches!(word, "at" | "over") && self.tokens[self.index].kind.opens_list() => {
                return Some("the time specifiers are `at start`, `over all` and `at end`".to_owned());
            }
            Kind::Open if self.tokens[self.index].kind == Kind::Minus => {
                return Some("types are written only where a name is declared".to_owned());
            }
            Kind::Open => {
                return Some("expected `(NAME ARGUMENT ...)`, with names and ?variables as arguments".to_owned());
            }
            Kind::TimeSpecifier => return Some("a time specifier takes one condition or one effect".to_owned()),
            Kind::And | Kind::Or => "(...) (...) ...",
            Kind::Not => "(...)",
            Kind::Imply => "PREMISE CONCLUSION",
            Kind::Exists | Kind::Forall => "(?VARIABLE - TYPE ...) (...)",
            Kind::When => "CONDITION EFFECT",
            Kind::Either => "TYPE ...",
            Kind::TimedFact => "TIME FACT",
            Kind::Comparison | Kind::Arithmetic => "A B",
            Kind::Update => "(FUNCTION ...) VALUE",
            Kind::Domain => "NAME",
            Kind::Requirements => ":REQUIREMENT ...",
            Kind::Types | Kind::Objects => "NAME ... - TYPE ...",
            Kind::Predicates | Kind::Functions => "(NAME ?VARIABLE - TYPE ...) ...",
            Kind::Action if word == ":action" => "NAME :parameters (...) :precondition (...) :effect (...)",
            Kind::Action => "NAME :parameters (...) :duration (= ?duration ...) :condition (...) :effect (...)",
            Kind::Derived => "(NAME ?VARIABLE ...) CONDITION",
            Kind::Init => "(PREDICATE OBJECT ...) (= (FUNCTION OBJECT ...) NUMBER) ...",
            Kind::Goal => "CONDITION",
            Kind::Metric => "minimize EXPRESSION",
            _ => return None,
        };
        Some(format!("expected `({word} {parts})`"))
    }
}
