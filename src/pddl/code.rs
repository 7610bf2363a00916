//! The kinds of diagnostic, and how much each matters.

use serde::{Deserialize, Serialize};

/// How much a [`Diagnostic`](crate::Diagnostic) matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    /// The input is wrong.
    Error,
    /// The input uses a part of PDDL that this planner does not support.
    Unsupported,
    /// The input was read, but may not say what its author meant.
    Warning,
}

macro_rules! codes {
    ($($severity:ident: $($variant:ident = $name:literal),+;)+) => {
        /// A kind of diagnostic. Its name is promised for good, and is listed in `docs/pddl.md`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) enum Code {
            $($($variant,)+)+
        }

        impl Code {
            #[cfg(test)]
            pub(super) const ALL: &[Self] = &[$($(Self::$variant,)+)+];

            pub(super) fn name(self) -> &'static str {
                match self {
                    $($(Self::$variant => $name,)+)+
                }
            }

            pub(super) fn severity(self) -> Severity {
                match self {
                    $($(Self::$variant)|+ => Severity::$severity,)+
                }
            }
        }
    };
}

codes! {
    Error:
        UnreadableFile = "unreadable-file",
        TooLarge = "too-large",
        TooDeep = "too-deep",
        TooManyErrors = "too-many-errors",
        Syntax = "syntax",
        UnclosedParenthesis = "unclosed-parenthesis",
        ExtraParenthesis = "extra-parenthesis",
        MissingDefinition = "missing-definition",
        AmbiguousDefinition = "ambiguous-definition",
        Misplaced = "misplaced",
        Duplicate = "duplicate",
        UndeclaredType = "undeclared-type",
        UndeclaredObject = "undeclared-object",
        UndeclaredVariable = "undeclared-variable",
        UndeclaredPredicate = "undeclared-predicate",
        UndeclaredFunction = "undeclared-function",
        UndeclaredPreference = "undeclared-preference",
        WrongArity = "wrong-arity",
        WrongType = "wrong-type",
        BadNumber = "bad-number",
        BadDuration = "bad-duration",
        MissingTimeSpecifier = "missing-time-specifier",
        ContradictoryInit = "contradictory-init",
        DerivedPredicateSet = "derived-predicate-set",
        NegationCycle = "negation-cycle",
        PlanSyntax = "plan-syntax";
    Unsupported:
        Unsupported = "unsupported";
    Warning:
        GuessedEncoding = "guessed-encoding",
        SwappedFiles = "swapped-files",
        DomainMismatch = "domain-mismatch",
        UnknownRequirement = "unknown-requirement",
        Nonstandard = "nonstandard",
        UndeclaredName = "undeclared-name",
        UnlinkedType = "unlinked-type",
        RepeatedValue = "repeated-value",
        MissingMetric = "missing-metric",
        MissingGoal = "missing-goal",
        UnusedParameter = "unused-parameter",
        UnusedPredicate = "unused-predicate",
        UnusedFunction = "unused-function",
        InapplicableAction = "inapplicable-action",
        UnreachableGoal = "unreachable-goal";
}
