//! Tokens, and the table of the words that they spell.

use std::borrow::Cow;
use std::ops::Index;

use rustc_hash::{FxHashMap, FxHashSet};

use super::source::Span;
use crate::base::ids::{IdVec, define_id};

define_id!(
    /// A word, whatever its letter case. The default is the empty word, which a parenthesis has.
    Symbol
);

/// A word, a parenthesis, or the head of a list together with its `(`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub(super) kind: Kind,
    /// For the head of a list, its last word: `and` for `(and`, and `start` for `(at start`.
    pub(super) symbol: Symbol,
    pub(super) span: Span,
}

impl Token {
    /// Whether this is a name or a variable, and no space parts it from `next`.
    pub(super) fn runs_into(self, next: Self) -> bool {
        matches!(self.kind, Kind::Name | Kind::Variable) && self.span.range().end == next.span.range().start
    }

    pub(super) fn depth_change(self) -> isize {
        isize::from(self.kind.opens_list()) - isize::from(self.kind == Kind::Close)
    }
}

/// The kinds from `Open` onward open a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Close,
    Minus,
    Name,
    Variable,
    Number,
    /// A word with a colon that is none of the fields below.
    Keyword,
    ParametersField,
    DurationField,
    ConditionField,
    EffectField,
    /// A comparison or arithmetic sign that does not follow `(`.
    Sign,
    /// Text that the grammar has no place for.
    Stray,
    /// Three backticks or tildes, and the name of a language.
    Fence,
    /// Stands for a list that the parser is to pass over.
    Skipped,

    Open,
    /// The `(` of an object fluent that is an argument.
    Nested,
    And,
    Or,
    Not,
    Imply,
    Exists,
    Forall,
    When,
    Preference,
    Trajectory,
    Either,
    TimedFact,
    TimeSpecifier,
    Comparison,
    Arithmetic,
    Update,
    Define,
    UnknownSection,

    Domain,
    Requirements,
    Types,
    Objects,
    Predicates,
    Functions,
    Action,
    Derived,
    Init,
    Goal,
    Constraints,
    Metric,
}

impl Kind {
    pub(super) fn opens_list(self) -> bool {
        self >= Self::Open
    }

    pub(super) fn is_section(self) -> bool {
        self >= Self::Domain
    }

    pub(super) fn is_field(self) -> bool {
        (Self::ParametersField..=Self::EffectField).contains(&self)
    }
}

pub(super) const FIELDS: [(&str, Kind); 6] = [
    (":parameters", Kind::ParametersField),
    (":vars", Kind::ParametersField),
    (":duration", Kind::DurationField),
    (":precondition", Kind::ConditionField),
    (":condition", Kind::ConditionField),
    (":effect", Kind::EffectField),
];

pub(super) const SECTIONS: [(&str, Kind); 15] = [
    (":domain", Kind::Domain),
    (":requirements", Kind::Requirements),
    (":types", Kind::Types),
    (":constants", Kind::Objects),
    (":objects", Kind::Objects),
    (":predicates", Kind::Predicates),
    (":functions", Kind::Functions),
    (":action", Kind::Action),
    (":durative-action", Kind::Action),
    (":derived", Kind::Derived),
    (":init", Kind::Init),
    (":timeless", Kind::Init),
    (":goal", Kind::Goal),
    (":constraints", Kind::Constraints),
    (":metric", Kind::Metric),
];

pub(super) fn kind_in(table: &[(&str, Kind)], word: &str) -> Option<Kind> {
    table.iter().find(|(name, _)| *name == word).map(|&(_, kind)| kind)
}

/// What other languages call the type of numbers.
pub(super) fn is_name_for_numbers(word: &str) -> bool {
    matches!(word, "number" | "int" | "integer" | "float" | "real" | "numeric" | "num" | "double" | "decimal")
}

/// The words of all the sources, in lower case. Only those written otherwise are copied.
pub(super) struct Symbols<'a> {
    words: IdVec<Symbol, Cow<'a, str>>,
    /// Holds each spelling too, so that letter case is folded once for a spelling and not once for a token.
    by_spelling: FxHashMap<Cow<'a, str>, Symbol>,
    /// Words of skipped lists. One of them may have been declared there, so its use is no further error.
    skipped: FxHashSet<Symbol>,
}

impl<'a> Symbols<'a> {
    pub(super) fn new() -> Self {
        let words = vec![Cow::Borrowed("")].into();
        Self { words, by_spelling: FxHashMap::default(), skipped: FxHashSet::default() }
    }

    pub(super) fn intern(&mut self, spelling: &'a str) -> Symbol {
        if let Some(&symbol) = self.by_spelling.get(spelling) {
            return symbol;
        }
        let symbol = if spelling.bytes().any(|byte| byte.is_ascii_uppercase() || !byte.is_ascii()) {
            let word: Cow<'_, str> = spelling.to_lowercase().into();
            *self.by_spelling.entry(word.clone()).or_insert_with(|| self.words.push(word))
        } else {
            self.words.push(spelling.into())
        };
        self.by_spelling.insert(spelling.into(), symbol);
        symbol
    }

    /// For a word in lower case that the text does not spell in one piece.
    pub(super) fn intern_joined(&mut self, word: String) -> Symbol {
        let word: Cow<'_, str> = word.into();
        *self.by_spelling.entry(word.clone()).or_insert_with(|| self.words.push(word))
    }

    /// The symbol of a word in lower case, if any source has it.
    pub(super) fn find(&self, word: &str) -> Option<Symbol> {
        self.by_spelling.get(word).copied()
    }

    pub(super) fn note_skipped(&mut self, tokens: impl Iterator<Item = Token>) {
        self.skipped.extend(tokens.map(|token| token.symbol));
    }

    pub(super) fn was_skipped(&self, symbol: Symbol) -> bool {
        self.skipped.contains(&symbol)
    }
}

impl Index<Symbol> for Symbols<'_> {
    type Output = str;

    fn index(&self, symbol: Symbol) -> &str {
        &self.words[symbol]
    }
}

impl Index<Token> for Symbols<'_> {
    type Output = str;

    fn index(&self, token: Token) -> &str {
        &self[token.symbol]
    }
}
