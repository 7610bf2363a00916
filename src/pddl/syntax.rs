//! The syntax tree: what the text says, before any name is resolved.

use super::parse::token::Token;
use super::source::Span;

/// `(define (KIND NAME) SECTION...)`.
pub(crate) struct Definition {
    pub(crate) kind: Token,
    pub(crate) name: Token,
    pub(crate) sections: Vec<Section>,
    pub(crate) span: Span,
}

pub(crate) struct Section {
    pub(crate) head: Token,
    pub(crate) body: Body,
}

/// A signature is `None` where it had a syntax error.
pub(crate) enum Body {
    Domain(Token),
    Requirements(Vec<Token>),
    Types(TypedList<Token>),
    /// `:objects` or `:constants`.
    Objects(TypedList<Token>),
    Predicates(Vec<Option<Signature>>),
    Functions(TypedList<Option<Signature>>),
    /// `:action` or `:durative-action`.
    Action(Token, Vec<Field>),
    Derived(Option<Signature>, Box<Formula>),
    /// `:init` or `:timeless`.
    Init(Vec<Fact>),
    Goal(Formula),
    Metric(Token, Expression),
    Skipped,
}

pub(crate) type TypedList<Item> = Vec<Typed<Item>>;

/// `ITEM... - TYPE`. There are several types for an `either`, and none for the untyped end of a list.
pub(crate) struct Typed<Item> {
    pub(crate) items: Vec<Item>,
    pub(crate) types: Vec<Token>,
}

pub(crate) struct Signature {
    pub(crate) name: Token,
    pub(crate) parameters: TypedList<Token>,
}

pub(crate) struct Field {
    pub(crate) key: Token,
    pub(crate) value: FieldValue,
}

pub(crate) enum FieldValue {
    /// `:parameters` or `:vars`.
    Parameters(TypedList<Token>),
    Duration(Formula),
    /// `:precondition` or `:condition`.
    Condition(Formula),
    Effect(Effect),
}

/// A predicate or a function with its arguments.
pub(crate) struct Atom {
    pub(crate) name: Token,
    pub(crate) terms: Vec<Token>,
    pub(crate) span: Span,
}

pub(crate) struct Node<Kind> {
    pub(crate) span: Span,
    pub(crate) kind: Kind,
}

impl<Kind> Node<Kind> {
    pub(crate) fn new(first: Token, last: Token, kind: Kind) -> Self {
        Self { span: first.span.to(last.span), kind }
    }
}

pub(crate) type Formula = Node<FormulaKind>;

pub(crate) enum FormulaKind {
    Atom(Atom),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Not(Box<Formula>),
    Imply(Box<[Formula; 2]>),
    Exists(TypedList<Token>, Box<Formula>),
    Forall(TypedList<Token>, Box<Formula>),
    /// Of numbers or of objects: only the declarations can tell.
    Comparison(Token, Box<[Expression; 2]>),
    Timed(Token, Box<Formula>),
}

pub(crate) type Effect = Node<EffectKind>;

pub(crate) enum EffectKind {
    /// With whether it is positive.
    Literal(Atom, bool),
    And(Vec<Effect>),
    Forall(TypedList<Token>, Box<Effect>),
    When(Box<Formula>, Box<Effect>),
    Update(Token, Box<(Atom, Expression)>),
    Timed(Token, Box<Effect>),
}

pub(crate) enum Fact {
    /// With whether it is positive.
    Literal(Atom, bool),
    Value(Token, Box<(Atom, Expression)>),
    Timed(Token, Box<Fact>),
    And(Vec<Fact>),
}

pub(crate) enum Expression {
    /// A number, a variable, an object, or a function without its parentheses.
    Word(Token),
    Fluent(Atom),
    Operation(Token, Vec<Expression>),
    Skipped,
}
