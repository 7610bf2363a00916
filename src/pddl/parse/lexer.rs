//! Text to tokens, in two passes: words, then the heads of lists.
//!
//! PDDL reserves no word, and domains do call predicates `at`, `over` or `assign`. So a word is an operator only just
//! after `(`, and only if what follows it, or the lack of a predicate of that name, says so.

use logos::Logos;
use rustc_hash::FxHashSet;

use crate::pddl::code::Code;
use crate::pddl::findings::Findings;
use crate::pddl::operators::trajectory_operands;
use crate::pddl::source::Span;
use crate::pddl::token::{FIELDS, Kind, SECTIONS, Symbol, Symbols, Token, kind_in};

/// What the first pass tells apart.
#[derive(Logos)]
#[logos(skip r"[ \t\n\x0B\x0C\x1A]+")]
// The colour codes of a terminal.
#[logos(skip r"\x1B\[[0-9;]*m")]
#[logos(skip(r";[^\n]*", allow_greedy = true))]
#[logos(subpattern rest = r#"[^\x00-\x20\x7F();?:,"\[\]{}]"#)]
enum Lexeme {
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token("-")]
    Minus,
    #[regex(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", priority = 9)]
    Number,
    #[regex("#[tT]", priority = 9)]
    #[regex(r"[A-Za-z0-9_[^\x00-\x7F]](?&rest)*")]
    Name,
    #[regex(r"\?(?&rest)+")]
    Variable,
    #[regex(r":(?&rest)+")]
    Keyword,
    #[regex(r"[<>]=?|[=+*/]")]
    Sign,
    #[regex(r#"#(?&rest)*|"[^"\n]*"|[-+*/!=]=|=<|=>|<>|//|/\*"#)]
    Stray,
    #[regex(r"(```|~~~)[^\n()]*", allow_greedy = true)]
    Fence,
}

/// The words and parentheses of a text whose spans start at `offset`.
pub(super) fn words<'a>(text: &'a str, offset: usize, symbols: &mut Symbols<'a>) -> Vec<Token> {
    let mut tokens = Vec::new();
    let mut lexer = Lexeme::lexer(text);
    while let Some(lexeme) = lexer.next() {
        let symbol = match lexeme {
            Ok(Lexeme::Open | Lexeme::Close) => Symbol::default(),
            _ => symbols.intern(lexer.slice()),
        };
        let kind = match lexeme {
            Ok(Lexeme::Open) => Kind::Open,
            Ok(Lexeme::Close) => Kind::Close,
            Ok(Lexeme::Minus) => Kind::Minus,
            Ok(Lexeme::Number) => Kind::Number,
            Ok(Lexeme::Name) => Kind::Name,
            Ok(Lexeme::Variable) => Kind::Variable,
            Ok(Lexeme::Keyword) => kind_in(&FIELDS, &symbols[symbol]).unwrap_or(Kind::Keyword),
            Ok(Lexeme::Sign) => Kind::Sign,
            Ok(Lexeme::Fence) => Kind::Fence,
            Ok(Lexeme::Stray) | Err(()) => Kind::Stray,
        };
        tokens.push(Token { kind, symbol, span: Span::new(offset + lexer.span().start..offset + lexer.span().end) });
    }
    tokens
}

/// Reads `? x` as `?x`, as VAL does. A question mark that ends a name, as in `(clear? x)`, is left to be an error.
pub(super) fn join_spaced_variables(
    tokens: Vec<Token>,
    symbols: &mut Symbols<'_>,
    findings: &mut Findings<'_>,
) -> Vec<Token> {
    let Some(question_mark) = symbols.find("?") else { return tokens };
    let mut joined: Vec<Token> = Vec::with_capacity(tokens.len());
    for token in tokens {
        match joined[..] {
            [.., before, mark]
                if token.kind == Kind::Name && mark.symbol == question_mark && !before.runs_into(mark) =>
            {
                let (variable, span) = (format!("?{}", &symbols[token]), mark.span.to(token.span));
                findings.report_hint(
                    Code::Nonstandard,
                    span,
                    format!("this is read as `{variable}`"),
                    "remove the space",
                );
                joined.pop();
                joined.push(Token { kind: Kind::Variable, symbol: symbols.intern_joined(variable), span });
            }
            _ => joined.push(token),
        }
    }
    joined
}

/// The words that head a list in a `:predicates` section.
pub(super) fn predicate_names<'a>(tokens: &'a [Token], symbols: &'a Symbols<'_>) -> impl Iterator<Item = Symbol> + 'a {
    let mut in_predicates = false;
    tokens.windows(2).filter(|pair| pair[0].kind == Kind::Open).filter_map(move |pair| {
        if pair[1].kind == Kind::Keyword {
            in_predicates = &symbols[pair[1]] == ":predicates";
        }
        in_predicates.then_some(pair[1].symbol)
    })
}

/// Joins each `(` with the operator or section name after it, and drops the lists that mean nothing.
pub(super) fn join_heads(tokens: &mut Vec<Token>, symbols: &Symbols<'_>, predicates: &FxHashSet<Symbol>) {
    let (mut read, mut written, mut depth) = (0, 0, 0);
    while let Some(&(mut token)) = tokens.get(read) {
        read += 1;
        if token.kind == Kind::Close {
            depth -= 1;
        } else if token.kind == Kind::Open {
            if let Some(length) = meaningless_list(&tokens[read..], depth, symbols) {
                read += length;
                continue;
            }
            depth += 1;
            let after_minus = written > 0 && tokens[written - 1].kind == Kind::Minus;
            if let Some((kind, length)) = head(&tokens[read..], after_minus, symbols, predicates) {
                read += length;
                let last = tokens[read - 1];
                token = Token { kind, symbol: last.symbol, span: token.span.to(last.span) };
            }
        }
        tokens[written] = token;
        written += 1;
    }
    tokens.truncate(written);
}

/// The length of the list that starts with `inside`, if it is Lisp's `(in-package ...)` or PDDL 1.2's advice on the
/// length of plans.
fn meaningless_list(inside: &[Token], depth: isize, symbols: &Symbols<'_>) -> Option<usize> {
    /// Bounds the look-ahead, in tokens. A guess with room to spare for either list.
    const LONGEST: usize = 16;
    if depth > 1 || !matches!((&symbols[*inside.first()?], depth), ("in-package", 0) | (":length", 1)) {
        return None;
    }
    let mut open = 1;
    let end = inside.iter().take(LONGEST).position(|token| {
        open += token.depth_change();
        open == 0
    });
    end.map(|end| end + 1)
}

/// The kind of list that starts with `inside`, and the number of words in its head.
fn head(
    inside: &[Token],
    after_minus: bool,
    symbols: &Symbols<'_>,
    predicates: &FxHashSet<Symbol>,
) -> Option<(Kind, usize)> {
    let first = *inside.first()?;
    let list_at = |index: usize| inside.get(index).is_some_and(|token| token.kind == Kind::Open);
    let kind = match &symbols[first] {
        word if first.kind == Kind::Keyword => {
            return Some((kind_in(&SECTIONS, word).unwrap_or(Kind::UnknownSection), 1));
        }
        "at" | "over" if list_at(2) => {
            return match (&symbols[first], &symbols[inside[1]]) {
                ("at", "start" | "end") | ("over", "all") => Some((Kind::TimeSpecifier, 2)),
                ("at", _) if inside[1].kind == Kind::Number => Some((Kind::TimedFact, 1)),
                _ => None,
            };
        }
        "either" if after_minus => return Some((Kind::Either, 1)),
        word if word == "preference" || trajectory_operands(word).is_some() => {
            // A name or a time or two may stand before the first operand.
            let operand =
                inside.iter().take(4).position(|token| token.depth_change() != 0).filter(|&at| list_at(at))?;
            let has_words = inside[1..operand].iter().any(|token| token.kind != Kind::Number);
            let (kind, is_usual) = match word {
                "preference" => (Kind::Preference, !inside[1..operand].iter().any(|it| it.kind == Kind::Variable)),
                _ => (Kind::Trajectory, !has_words),
            };
            return (is_usual || !predicates.contains(&first.symbol)).then_some((kind, 1));
        }
        "define" => Kind::Define,
        "and" => Kind::And,
        "or" => Kind::Or,
        "not" => Kind::Not,
        "imply" => Kind::Imply,
        "exists" => Kind::Exists,
        "forall" => Kind::Forall,
        "when" => Kind::When,
        "assign" | "increase" | "decrease" | "scale-up" | "scale-down" => Kind::Update,
        "<" | "<=" | "=" | ">=" | ">" => Kind::Comparison,
        "+" | "-" | "*" | "/" => Kind::Arithmetic,
        _ => return None,
    };
    (list_at(1) || !predicates.contains(&first.symbol)).then_some((kind, 1))
}
