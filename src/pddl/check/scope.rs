//! The variables of one action, axiom or goal, and what a term refers to.

use super::Checker;
use super::glued::{Declares, GluedTypes};
use super::object_fluents::Lookup;
use super::undeclared::Category;
use crate::base::ids::{Id, IdVec};
use crate::pddl::MAX_NESTING;
use crate::pddl::code::Code;
use crate::pddl::model::{Term, Variable, VariableId};
use crate::pddl::syntax::TypedList;
use crate::pddl::token::{Kind, Token};
use crate::pddl::wording::did_you_mean;

/// The part of the task that is being checked.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum TaskPart {
    #[default]
    Axiom,
    Action,
    DurativeAction,
    /// The bounds in a `:duration`.
    Duration,
    DomainConstraint,
    Init,
    /// The goal and the constraints of the problem.
    Goal,
    Metric,
}

impl TaskPart {
    pub(super) fn is_in_domain(self) -> bool {
        !matches!(self, Self::Init | Self::Goal | Self::Metric)
    }
}

/// A variable that is in scope, under its name.
struct Binding {
    name: Token,
    variable: VariableId,
    used: bool,
}

/// The variables of the action, axiom or goal that is being checked. Each gets a fresh id, even if it shadows another.
#[derive(Default)]
pub(super) struct Scope {
    pub(super) part: TaskPart,
    pub(super) variables: IdVec<VariableId, Variable>,
    /// The binary operations around the expression that is being checked.
    pub(super) expression_depth: usize,
    /// Whether that expression is the amount of a continuous effect.
    pub(super) is_in_rate: bool,
    /// Those of the atom, comparison, effect or duration that is being checked, the innermost first.
    pub(super) lookups: Vec<Lookup>,
    pub(super) glued: GluedTypes,
    /// The innermost is last. Never longer than [`MAX_NESTING`], so it can be searched.
    visible: Vec<Binding>,
    /// Some variables were left out for lack of room.
    overflowed: bool,
}

impl Scope {
    pub(super) fn new(part: TaskPart) -> Self {
        Self { part, ..Self::default() }
    }

    pub(super) fn binds(&self, name: Token) -> bool {
        self.visible.iter().any(|binding| binding.name.symbol == name.symbol)
    }

    pub(super) fn unused(&self) -> impl Iterator<Item = Token> {
        self.visible.iter().filter(|binding| !binding.used).map(|binding| binding.name)
    }

    /// Ends the scope of the variables that were bound last.
    pub(super) fn unbind(&mut self, variables: &[VariableId]) {
        self.visible.truncate(self.visible.len() - variables.len());
    }
}

impl Checker<'_, '_> {
    pub(super) fn expect_variables(&mut self, names: &[Token]) {
        for (index, &name) in names.iter().enumerate().filter(|(_, name)| name.kind != Kind::Variable) {
            let word = self.word(name);
            let hint = match names[..index].last().and_then(|&before| self.word(before).strip_suffix('-')) {
                Some(stem) => format!("a type needs a space before its hyphen: `{stem} - {word}`"),
                None => format!("write `?{word}`, or `- {word}` if it is a type"),
            };
            self.findings.report_hint(Code::Syntax, name.span, format!("expected a variable, not `{word}`"), hint);
        }
    }

    pub(super) fn bind(&mut self, list: &TypedList<Token>) -> Vec<VariableId> {
        let outer = self.scope.visible.len();
        for group in list {
            let type_id = self.type_of_variables(group);
            self.expect_variables(&group.items);
            self.note_glued_types(group, Declares::Variables);
            for &name in &group.items {
                let word = self.word(name);
                if self.scope.visible.len() == MAX_NESTING {
                    if !self.scope.overflowed {
                        self.scope.overflowed = true;
                        let message = format!("more than {MAX_NESTING} variables are in scope");
                        self.findings.report(Code::TooDeep, name.span, message);
                    }
                    continue;
                }
                let mut siblings = self.scope.visible[outer..].iter();
                if name.kind == Kind::Variable && siblings.any(|other| other.name.symbol == name.symbol) {
                    self.findings.report(Code::Duplicate, name.span, format!("`{word}` is declared twice in one list"));
                }
                let variable = self.scope.variables.push(Variable { name: word.to_owned(), type_id });
                self.scope.visible.push(Binding { name, variable, used: false });
            }
        }
        self.scope.visible[outer..].iter().map(|binding| binding.variable).collect()
    }

    pub(super) fn bind_quantified(&mut self, list: &TypedList<Token>) -> Vec<VariableId> {
        let variables = self.bind(list);
        self.hierarchy.quantified.extend(variables.iter().map(|&variable| self.scope.variables[variable].type_id));
        variables
    }

    pub(super) fn term(&mut self, name: Token) -> Option<Term> {
        if let Some(binding) = self.scope.visible.iter_mut().rfind(|binding| binding.name.symbol == name.symbol) {
            binding.used = true;
            return Some(Term::Variable(binding.variable));
        }
        let Some(&object) = self.objects.get(&name.symbol) else {
            self.undeclared_term(name);
            return None;
        };
        if self.scope.part != TaskPart::Init {
            self.require_declared_type(object);
        }
        if self.scope.part.is_in_domain()
            && object.index() >= self.constant_count
            && self.borrowed_objects.insert(object)
        {
            let message = format!("the domain uses `{}`, which only the problem declares", self.word(name));
            self.findings.report_hint(Code::Nonstandard, name.span, message, "list it under `:constants`");
        }
        Some(Term::Object(object))
    }

    fn undeclared_term(&mut self, name: Token) {
        let word = self.word(name);
        let symbols = self.symbols;
        let glued_hint = self.scope.glued.undeclared.get(&name.symbol).copied().map(|glued| self.blame(glued));
        let mut variables = self.scope.visible.iter().map(|binding| &symbols[binding.name]);
        if name.kind == Kind::Variable {
            // A parameter that lacks its question mark has been reported where it is declared.
            if !self.scope.overflowed && !variables.clone().any(|bound| *bound == word[1..]) {
                self.findings.report_with(
                    Code::UndeclaredVariable,
                    name.span,
                    format!("undeclared variable `{word}`"),
                    || {
                        glued_hint
                            .or_else(|| did_you_mean(word, variables))
                            .or_else(|| Some("it is neither a parameter nor quantified".to_owned()))
                    },
                );
            }
        } else if variables.any(|variable| variable.strip_prefix('?') == Some(word)) {
            let message = format!("undeclared object `{word}`");
            self.findings.report_hint(Code::UndeclaredObject, name.span, message, format!("did you mean `?{word}`?"));
        } else {
            let hint = "arguments are objects; a number is the value of a function, as in `(= (FUNCTION ...) NUMBER)`";
            self.report_undeclared(Category::Object, name, (name.kind == Kind::Number).then(|| hint.to_owned()));
        }
    }
}
