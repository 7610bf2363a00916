//! The syntax tree: what the text says, before any name is resolved.

use super::source::Span;
use super::token::Token;

/// `(define (KIND NAME) SECTION...)`.
pub(super) struct Definition {
    pub(super) kind: Token,
    pub(super) name: Token,
    pub(super) sections: Vec<Section>,
    pub(super) span: Span,
}

/// `(:HEAD ...)` in a definition.
pub(super) struct Section {
    pub(super) head: Token,
    pub(super) body: Body,
}

/// What a section holds. A signature is `None` where it had a syntax error.
pub(super) enum Body {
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
    Constraints(Vec<Formula>),
    Metric(Token, Expression),
    Skipped,
}

/// Items in groups that share a type.
pub(super) type TypedList<Item> = Vec<Typed<Item>>;

/// `ITEM... - TYPE`. There are several types for an `either`, and none for the untyped end of a list.
pub(super) struct Typed<Item> {
    pub(super) items: Vec<Item>,
    pub(super) types: Vec<Token>,
}

/// The declaration of a predicate or a function.
pub(super) struct Signature {
    pub(super) name: Token,
    pub(super) parameters: TypedList<Token>,
}

/// `:KEY VALUE` in an action.
pub(super) struct Field {
    pub(super) key: Token,
    pub(super) value: FieldValue,
}

/// What follows the key of a field.
pub(super) enum FieldValue {
    /// `:parameters` or `:vars`.
    Parameters(TypedList<Token>),
    Duration(Formula),
    /// `:precondition` or `:condition`.
    Condition(Formula),
    Effect(Effect),
}

/// A predicate or a function with its arguments.
pub(super) struct Atom {
    pub(super) name: Token,
    pub(super) terms: Vec<Token>,
    /// The object fluents among the arguments. Among the terms, a `Nested` token with its name stands for each.
    pub(super) nested: Vec<Atom>,
    pub(super) span: Span,
}

impl Atom {
    /// Without arguments or parentheses.
    pub(super) fn bare(name: Token) -> Self {
        Self { name, terms: Vec::new(), nested: Vec::new(), span: name.span }
    }
}

/// A formula or an effect, with the text that it spans.
pub(super) struct Node<Kind> {
    pub(super) span: Span,
    pub(super) kind: Kind,
}

impl<Kind> Node<Kind> {
    pub(super) fn new(first: Token, last: Token, kind: Kind) -> Self {
        Self { span: first.span.to(last.span), kind }
    }
}

/// A condition as it was written, with its implications and negations in place.
pub(super) type Formula = Node<FormulaKind>;

/// The forms of a condition.
pub(super) enum FormulaKind {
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
    /// With its name.
    Preference(Option<Token>, Box<Formula>),
    /// An operator such as `always`, its times and its operands.
    Trajectory(Token, Vec<Token>, Vec<Formula>),
}

impl Formula {
    /// The formulas directly inside it.
    pub(super) fn parts(&self) -> &[Self] {
        use FormulaKind::*;
        match &self.kind {
            Atom(_) | Comparison(..) => &[],
            And(parts) | Or(parts) | Trajectory(_, _, parts) => parts,
            Imply(parts) => &parts[..],
            Not(part) | Exists(_, part) | Forall(_, part) | Timed(_, part) | Preference(_, part) => {
                std::slice::from_ref(part)
            }
        }
    }
}

/// An effect as it was written, with its nesting.
pub(super) type Effect = Node<EffectKind>;

/// The forms of an effect.
pub(super) enum EffectKind {
    /// With whether it is positive.
    Literal(Atom, bool),
    And(Vec<Effect>),
    Forall(TypedList<Token>, Box<Effect>),
    When(Box<Formula>, Box<Effect>),
    Update(Token, Box<(Atom, Expression)>),
    Timed(Token, Box<Effect>),
}

/// An entry of `:init`.
pub(super) enum Fact {
    /// With whether it is positive.
    Literal(Atom, bool),
    /// With its `=`, or under a time also an update such as `increase`.
    Value(Token, Box<(Atom, Expression)>),
    Timed(Token, Box<Fact>),
    And(Vec<Fact>),
}

/// A side of a comparison or the value of an update. Until names are resolved, it may also be an object.
pub(super) enum Expression {
    /// A number, a variable, an object, or a function without its parentheses.
    Word(Token),
    Fluent(Atom),
    Operation(Token, Vec<Expression>),
    Skipped,
}
