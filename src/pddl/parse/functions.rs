//! Tells apart the lists whose meaning depends on what the domain declares.

use rustc_hash::FxHashSet;

use crate::pddl::token::{Kind, Symbol, Symbols, Token, is_name_for_numbers};

/// The names under `:functions`, in any source.
#[derive(Default)]
pub(super) struct FunctionNames {
    all: FxHashSet<Symbol>,
    /// Those whose values are objects.
    of_objects: FxHashSet<Symbol>,
}

impl FunctionNames {
    /// The heads of `tokens` have not been joined yet.
    pub(super) fn gather(&mut self, tokens: &[Token], symbols: &Symbols<'_>) {
        let Some(keyword) = symbols.find(":functions") else { return };
        for section in tokens.split(|token| token.symbol == keyword).skip(1) {
            self.gather_section(section, symbols);
        }
    }

    fn gather_section(&mut self, tokens: &[Token], symbols: &Symbols<'_>) {
        let (mut depth, mut previous) = (0, Kind::Keyword);
        let mut untyped = Vec::new();
        for &token in tokens.iter().take_while(|token| token.kind != Kind::Keyword) {
            depth += token.depth_change();
            match (token.kind, previous, depth) {
                (.., ..=-1) => return,
                (Kind::Name, Kind::Minus, 0) if is_name_for_numbers(&symbols[token]) => untyped.clear(),
                (Kind::Name, Kind::Minus, 0) | (Kind::Open, Kind::Minus, 1) => {
                    self.of_objects.extend(untyped.drain(..))
                }
                (Kind::Name, _, 0) | (Kind::Name, Kind::Open, 1) if &symbols[token] != "either" => {
                    self.all.insert(token.symbol);
                    untyped.push(token.symbol);
                }
                _ => {}
            }
            previous = token.kind;
        }
    }

    /// Marks the object fluents that are arguments. Any other list in an atom is left to be a syntax error, which can be
    /// explained better. The parentheses of `tokens` pair.
    pub(super) fn mark_nested(&self, tokens: &mut [Token]) {
        if self.of_objects.is_empty() {
            return;
        }
        let mut enclosing = Vec::new();
        for index in 0..tokens.len() {
            if tokens[index].kind == Kind::Open
                && matches!(enclosing.last(), Some(Kind::Open | Kind::Nested))
                && tokens.get(index + 1).is_some_and(|head| self.of_objects.contains(&head.symbol))
            {
                tokens[index].kind = Kind::Nested;
            }
            match tokens[index].kind {
                Kind::Close => _ = enclosing.pop(),
                kind => enclosing.extend(kind.opens_list().then_some(kind)),
            }
        }
    }

    /// Makes operators of `abs` and its like, unless the domain has its own use for the name.
    pub(super) fn join_operators(
        &self,
        tokens: &mut Vec<Token>,
        symbols: &Symbols<'_>,
        predicates: &FxHashSet<Symbol>,
    ) {
        let is_own = |name: &Symbol| self.all.contains(name) || predicates.contains(name);
        let names = ["abs", "min", "max", "sqrt", "^"].into_iter().filter_map(|word| symbols.find(word));
        let operators: Vec<Symbol> = names.filter(|name| !is_own(name)).collect();
        if operators.is_empty() {
            return;
        }
        // An atom of a predicate that only its use declares has none of these.
        let is_operand = |token: Token| {
            token.kind.opens_list()
                || token.kind == Kind::Number
                || self.all.contains(&token.symbol)
                || &symbols[token] == "?duration"
        };
        let (mut joined, mut rest) = (Vec::with_capacity(tokens.len()), &tokens[..]);
        while let Some((&token, after)) = rest.split_first() {
            rest = after;
            match *after {
                [head, operand, ..]
                    if token.kind == Kind::Open && operators.contains(&head.symbol) && is_operand(operand) =>
                {
                    joined.push(Token { kind: Kind::Arithmetic, symbol: head.symbol, span: token.span.to(head.span) });
                    rest = &after[1..];
                }
                _ => joined.push(token),
            }
        }
        *tokens = joined;
    }
}
