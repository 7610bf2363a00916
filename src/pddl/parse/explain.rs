//! Says why the parser stopped at a token, from the lists around it.

use crate::pddl::code::Code;
use crate::pddl::findings::Findings;
use crate::pddl::operators::{hint_for_operator, hint_for_synonym, intended_time_specifier, trajectory_operands};
use crate::pddl::token::{FIELDS, Kind, SECTIONS, Symbols, Token};
use crate::pddl::unsupported::{refuse, refuse_operator, refuse_uncertain_init};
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
        if matches!(token.kind, Kind::Open | Kind::Nested) { self.tokens[index + 1] } else { token }
    }

    pub(super) fn report(&self, findings: &mut Findings<'_>) {
        let mut suspects = [Some(self.index), self.enclosing].into_iter().flatten();
        if suspects.any(|index| refuse(self.head(index), self.symbols, findings)) {
            return;
        }
        let token = self.tokens[self.index];
        if token.kind == Kind::Or && self.init_section().is_some() {
            return refuse_uncertain_init(token, findings);
        }
        if self.report_unknown_operator(findings) {
            return;
        }
        let word = &self.symbols[token];
        let message = match token.kind {
            Kind::Close => "this list ends too early".to_owned(),
            Kind::UnknownSection => format!("unknown section `{word}`"),
            Kind::TimeSpecifier => "unexpected time specifier".to_owned(),
            Kind::Open | Kind::Nested => format!("unexpected `({}`", &self.symbols[self.head(self.index)]),
            kind if kind.opens_list() => format!("unexpected `({word}`"),
            _ => format!("unexpected `{word}`"),
        };
        findings.report_with(Code::Syntax, token.span, message, || {
            self.hint_for_value().or_else(|| self.specific_hint()).or_else(|| self.shape())
        });
    }

    /// An atom holds no list. So where one does, the mistake may be in the words that it starts with.
    fn report_unknown_operator(&self, findings: &mut Findings<'_>) -> bool {
        let Some(enclosing) = self.enclosing.filter(|&index| self.tokens[index].kind == Kind::Open) else {
            return false;
        };
        let head = self.head(enclosing);
        let before = &self.tokens[enclosing + 1..self.index];
        if !self.tokens[self.index].kind.opens_list() && self.index != enclosing + 1 {
            return false;
        }
        if refuse_operator(head, self.symbols, findings) {
            return true;
        }
        let (Some(last), true) = (before.last(), before.iter().all(|token| token.kind == Kind::Name)) else {
            return false;
        };
        let words = before.iter().map(|&token| &self.symbols[token]).collect::<Vec<_>>().join(" ");
        let in_init = self.init_section().is_some();
        let (message, hint) = match (intended_time_specifier(&words), hint_for_operator(&words)) {
            (Some(specifier), _) if !in_init => {
                (format!("`{words}` is not a time specifier"), format!("write `{specifier}`"))
            }
            (_, Some(hint)) => (format!("`{words}` is not an operator"), self.hint_for_value().unwrap_or(hint)),
            _ => return false,
        };
        findings.report_hint(Code::Syntax, head.span.to(last.span), message, hint);
        true
    }

    /// The index of `(:init`, if the token is in that section.
    fn init_section(&self) -> Option<usize> {
        let starts_section = |token: &Token| token.kind >= Kind::Define;
        let section = self.tokens[..=self.enclosing?].iter().rposition(starts_section)?;
        (self.tokens[section].kind == Kind::Init).then_some(section)
    }

    /// The entry of `:init` that holds the token. A word between entries counts with the entry before it.
    fn init_entry(&self) -> Option<&[Token]> {
        let mut start = self.init_section()? + 1;
        let mut depth = 0;
        for (index, token) in self.tokens.iter().enumerate().skip(start) {
            let is_boundary = depth == 0 && (token.depth_change() != 0 || token.kind == Kind::Skipped);
            match is_boundary {
                true if index > self.index => return Some(&self.tokens[start..index]),
                true => start = index,
                false => {}
            }
            depth += token.depth_change();
        }
        None
    }

    /// Rewrites an entry of `:init` that has the parts of a value in another form, such as `((fuel truck) = 3)`.
    fn hint_for_value(&self) -> Option<String> {
        let entry = self.init_entry()?;
        let is_part_of_value = |token: &Token| {
            use Kind::{Close, Comparison, Name, Number, Open, Sign, Update};
            matches!(token.kind, Open | Close | Name | Number | Sign | Comparison | Update)
        };
        let words = entry.iter().filter(|token| matches!(token.kind, Kind::Name | Kind::Number));
        let mut words: Vec<_> = words.copied().collect();
        let has_comparison = entry.iter().any(|token| token.kind == Kind::Comparison);
        let number = words.iter().position(|word| word.kind == Kind::Number)?;
        if !entry.iter().all(is_part_of_value) || (number + 1 < words.len() && !(has_comparison && number == 0)) {
            return None;
        }
        let number = &self.symbols[words.remove(number)];
        let is_operator = entry[0].kind == Kind::Open && hint_for_synonym(&self.symbols[*words.first()?]).is_some();
        let names: Vec<_> = words.iter().skip(usize::from(is_operator)).map(|&word| &self.symbols[word]).collect();
        (!names.is_empty()).then(|| format!("a value is written `(= ({}) {number})`", names.join(" ")))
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
            (Kind::UnknownSection, ":=") => return hint_for_synonym(word),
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
            (Kind::Stray, "?") if self.tokens[self.index - 1].runs_into(token) => {
                "a question mark starts a variable, and cannot end a name"
            }
            (Kind::Stray, "?" | ":") => "no space may follow it",
            (Kind::Stray, _) if word.starts_with(['#', '%']) || matches!(word, "//" | "/*") => {
                "a comment starts with `;`"
            }
            (Kind::Stray, _) if word.starts_with(char::is_control) => "remove this control character",
            (Kind::Stray, _) => return hint_for_synonym(word),
            (Kind::Sign, _) => "an operator comes first in its list, as in `(< A B)`",
            (Kind::Forall | Kind::Exists | Kind::When | Kind::Imply | Kind::Update | Kind::TimeSpecifier, _)
                if self.init_section().is_some() =>
            {
                "`:init` lists each fact and each value by itself, and a later fact as `(at TIME FACT)`"
            }
            (Kind::Comparison, "=") if !follows_list || !takes_one_formula => {
                "this can only be part of a condition; an effect gives a value with `(assign (FUNCTION ...) VALUE)`"
            }
            (Kind::Or | Kind::Exists | Kind::Imply | Kind::Comparison, _) if !follows_list || !takes_one_formula => {
                "this can only be part of a condition; an effect may depend on one through `(when CONDITION EFFECT)`"
            }
            (Kind::When | Kind::Update, _) if !follows_list || !takes_one_formula => {
                "this can only be part of an effect; in a condition, write `imply` for `when`"
            }
            (kind, _) if kind.opens_list() && follows_list && takes_one_formula => {
                "join several parts with `(and ...)`"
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
            Kind::Open | Kind::Nested => {
                return Some("expected `(NAME ARGUMENT ...)`, with names and ?variables as arguments".to_owned());
            }
            Kind::TimeSpecifier => return Some("a time specifier takes one condition or one effect".to_owned()),
            Kind::And | Kind::Or => "(...) (...) ...",
            Kind::Not => "(...)",
            Kind::Imply => "PREMISE CONCLUSION",
            Kind::Exists | Kind::Forall => "(?VARIABLE - TYPE ...) (...)",
            Kind::When => "CONDITION EFFECT",
            Kind::Preference => "NAME CONDITION",
            Kind::Trajectory => trajectory_operands(word)?,
            Kind::Constraints => "(always CONDITION) ...",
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
