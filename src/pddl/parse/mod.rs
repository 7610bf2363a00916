//! Text to syntax trees, going on past syntax errors.
//!
//! After an error the smallest list around it is replaced by one `Skipped` token, and the file is parsed again. That
//! loses less than a parser that discards tokens until it can go on, and costs a correct file nothing.

mod balance;
mod explain;
mod functions;
mod lexer;
mod markdown;

use lalrpop_util::{ParseError, lalrpop_mod};

use self::balance::{Mistake, Repair, balance};
use self::explain::Surprise;
use self::functions::FunctionNames;
use super::code::Code;
use super::findings::Findings;
use super::source::{Source, with_offsets};
use super::syntax::Definition;
use super::token::{FIELDS, Kind, Symbols, Token, kind_in};
use super::wording::closest;

lalrpop_mod!(
    #[allow(clippy::all, unused_imports)]
    grammar,
    "/pddl.rs"
);

/// How many tokens of one source may be parsed again, in all. This keeps the time linear whatever the errors. The value
/// is a guess that weighs finding every error in a large file against a quick answer.
const RETRY_BUDGET: usize = 4_000_000;

/// The definitions in each source.
pub(super) fn parse<'a>(
    sources: &'a [Source],
    symbols: &mut Symbols<'a>,
    findings: &mut Findings<'_>,
) -> Vec<Vec<Definition>> {
    let mut files = Vec::new();
    for (offset, source) in with_offsets(sources) {
        let tokens = lexer::words(source.text(), offset, symbols);
        let tokens = markdown::without_markdown(tokens, symbols, findings);
        files.push(lexer::join_spaced_variables(tokens, symbols, findings));
    }
    let predicates = files.iter().flat_map(|tokens| lexer::predicate_names(tokens, symbols)).collect();
    let mut functions = FunctionNames::default();
    files.iter().for_each(|tokens| functions.gather(tokens, symbols));
    let parse_file = |(source, mut tokens): (&Source, Vec<Token>)| {
        if source.guessed_encoding() {
            warn_of_guessed_name(&tokens, symbols, findings);
        }
        lexer::join_heads(&mut tokens, symbols, &predicates);
        functions.join_operators(&mut tokens, symbols, &predicates);
        let (mut tokens, repairs) = balance(tokens, findings)?;
        functions.mark_nested(&mut tokens);
        let mut parser = Parser { tokens, repairs, symbols, findings };
        let definitions = parser.run();
        parser.repairs.iter().for_each(|repair| repair.report(parser.findings));
        definitions
    };
    sources.iter().zip(files).map(parse_file).map(Option::unwrap_or_default).collect()
}

/// The code page matters only where a name has a letter outside ASCII.
fn warn_of_guessed_name(tokens: &[Token], symbols: &Symbols<'_>, findings: &mut Findings<'_>) {
    if let Some(&token) = tokens.iter().find(|&&token| !symbols[token].is_ascii()) {
        let message = format!("the file is not Unicode, so this name was read as Windows-1252: `{}`", &symbols[token]);
        findings.report_hint(Code::GuessedEncoding, token.span, message, "save the file as UTF-8");
    }
}

/// Runs the generated parser over one source, and again after each syntax error.
struct Parser<'a, 'text, 'sources> {
    /// Their parentheses pair.
    tokens: Vec<Token>,
    repairs: Vec<Repair>,
    symbols: &'a mut Symbols<'text>,
    findings: &'a mut Findings<'sources>,
}

impl Parser<'_, '_, '_> {
    fn run(&mut self) -> Option<Vec<Definition>> {
        let mut budget = RETRY_BUDGET;
        loop {
            let numbered = self.tokens.iter().enumerate().map(|(index, &token)| (index, token, index));
            let index = match grammar::FileParser::new().parse(numbered) {
                Ok(definitions) => return Some(definitions),
                Err(ParseError::UnrecognizedToken { token: (index, ..), .. }) => index,
                Err(_) => self.tokens.len() - 1,
            };
            self.recover(index);
            // Moving a token costs far less than parsing it.
            let Some(left) = budget.checked_sub(1 + index + self.tokens.len() / 8) else {
                self.findings.give_up();
                return None;
            };
            budget = left;
        }
    }

    /// Reports the unexpected token and takes it out of the parser's way.
    fn recover(&mut self, index: usize) {
        let token = self.tokens[index];
        let enclosing = self.enclosing(index);
        let surprise = Surprise { tokens: &self.tokens, index, enclosing, symbols: self.symbols };
        let repair = self.repairs.iter_mut().find(|repair| repair.region.contains(&token.span.range().start));
        match (repair, enclosing) {
            _ if token.kind == Kind::Skipped => {}
            // A list that meets another which it cannot hold is the one that lacks its end.
            (Some(repair), Some(enclosing)) if repair.mistake == Mistake::Unclosed && token.kind.opens_list() => {
                repair.culprit = repair.culprit.max(self.tokens[enclosing].span);
                repair.mistake = Mistake::UnclosedForCertain;
            }
            (Some(_), _) => {}
            (None, _) => surprise.report(self.findings),
        }
        match (self.intended_field(token, enclosing), enclosing) {
            (Some(kind), _) => self.tokens[index].kind = kind,
            _ if token.kind.opens_list() => self.skip(index, self.partner(index)),
            (_, Some(enclosing)) => self.skip(enclosing, self.partner(enclosing)),
            (_, None) => {
                let stray = self.tokens[index..].iter().take_while(|token| token.kind != Kind::Define).count();
                self.skip(index, index + stray - 1);
            }
        }
    }

    /// Reading a misspelt field as the one that was meant lets the rest of its action be checked.
    fn intended_field(&self, token: Token, enclosing: Option<usize>) -> Option<Kind> {
        if token.kind != Kind::Keyword || self.tokens[enclosing?].kind != Kind::Action {
            return None;
        }
        kind_in(&FIELDS, closest(&self.symbols[token], FIELDS.map(|(name, _)| name))?)
    }

    fn skip(&mut self, first: usize, last: usize) {
        let skipped = Token {
            kind: Kind::Skipped,
            span: self.tokens[first].span.to(self.tokens[last].span),
            ..self.tokens[first]
        };
        self.symbols.note_skipped(self.tokens.splice(first..=last, [skipped]));
    }

    /// The token that opens the list which holds, or is closed by, the one at `index`.
    fn enclosing(&self, index: usize) -> Option<usize> {
        let mut depth = 1;
        self.tokens[..index].iter().rposition(|token| {
            depth -= token.depth_change();
            depth == 0
        })
    }

    /// The token that closes the list opened at `index`.
    fn partner(&self, index: usize) -> usize {
        let mut depth = 0;
        let inside = self.tokens[index..].iter().take_while(|token| {
            depth += token.depth_change();
            depth > 0
        });
        index + inside.count()
    }
}
