//! Names that nothing declares: which of them are mistakes, and which only get a warning.
//!
//! A name is accepted if its whole section is missing, so that uses are the only declarations, or if no action and no
//! goal needs it. A near miss of another name is a mistake in either case.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use super::scope::TaskPart;
use super::types::root_type;
use crate::pddl::code::Code;
use crate::pddl::model::{Change, FunctionId, Model, ObjectId, PredicateId, PredicateKind, TypeId, Update};
use crate::pddl::operators::hint_for_synonym;
use crate::pddl::syntax;
use crate::pddl::token::{Kind, Symbol, Token, is_name_for_numbers};
use crate::pddl::unsupported::refuse;
use crate::pddl::wording::{did_you_mean, near_miss};

/// The most pairs of names that are compared in search of near misses. Past it, an undeclared name is an error. The
/// value is a guess at what takes well under a second.
const MOST_COMPARISONS: usize = 1_000_000;

/// The kinds of name that have a section of their own.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Category {
    Type,
    Object,
    Predicate,
    Function,
}

impl Category {
    fn noun(self) -> &'static str {
        match self {
            Self::Type => "type",
            Self::Object => "object",
            Self::Predicate => "predicate",
            Self::Function => "function",
        }
    }

    fn code(self) -> Code {
        match self {
            Self::Type => Code::UndeclaredType,
            Self::Object => Code::UndeclaredObject,
            Self::Predicate => Code::UndeclaredPredicate,
            Self::Function => Code::UndeclaredFunction,
        }
    }

    fn advice(self) -> String {
        format!("list it under `:{}s`", self.noun())
    }
}

/// What is known of the undeclared names so far. Each token is a name's first use.
#[derive(Default)]
pub(super) struct Undeclared {
    /// One error for a name is enough.
    reported: FxHashSet<(Symbol, Category)>,
    /// Predicates and functions whose entries in `:init` are left out.
    ignored: FxHashSet<(Symbol, Category)>,
    /// Objects that only `:init` names.
    objects: FxHashMap<Symbol, (ObjectId, Token)>,
    /// Types that a `:types` section lacks. Each is an error once something needs it.
    pub(super) types: Vec<Token>,
    /// What uses have declared, for want of a section.
    pub(super) types_by_use: Vec<(TypeId, Token)>,
    pub(super) predicates_by_use: Vec<(PredicateId, Token)>,
    pub(super) functions_by_use: Vec<(FunctionId, Token)>,
    comparisons: usize,
}

impl Undeclared {
    pub(super) fn has_object(&self, name: Token) -> bool {
        self.objects.contains_key(&name.symbol)
    }
}

/// Whether an undeclared name may be what its author meant.
enum Resemblance {
    Unlike,
    NearMissOf(String),
    /// There were too many names to compare.
    Unknown,
}

impl Checker<'_, '_> {
    fn is_unreported(&self, category: Category, name: Token) -> bool {
        !self.symbols.was_skipped(name.symbol) && !self.undeclared.reported.contains(&(name.symbol, category))
    }

    /// Reports the first use of an undeclared name. Without a `hint`, it looks for a similar name.
    pub(super) fn report_undeclared(&mut self, category: Category, name: Token, hint: Option<String>) {
        if !self.is_unreported(category, name) {
            return;
        }
        self.undeclared.reported.insert((name.symbol, category));
        let word = self.word(name);
        let can_be_glued = matches!(category, Category::Type | Category::Object);
        let glued = self.glued.undeclared.get(&name.symbol).copied().filter(|_| can_be_glued);
        let hint = glued.map(|glued| self.blame(glued)).or(hint);
        let advice = match category {
            Category::Object if self.scope.part.is_in_domain() => "list it under `:constants`".to_owned(),
            _ => category.advice(),
        };
        let message = format!("undeclared {} `{word}`", category.noun());
        let model = &self.model;
        self.findings.report_with(category.code(), name.span, message, || {
            let built_in = (category == Category::Function).then_some("total-time");
            let names = declared_names(model, category).map(|(name, _)| name).chain(built_in);
            hint.or_else(|| did_you_mean(word, names.filter(|&name| name != word))).or(Some(advice))
        });
    }

    pub(super) fn report_undeclared_type(&mut self, name: Token) {
        let hint = "arguments are objects; a number is the value of a function, declared under `:functions`";
        self.report_undeclared(Category::Type, name, is_name_for_numbers(self.word(name)).then(|| hint.to_owned()));
    }

    /// Compares a name with the declared ones of a category that take `arity` arguments.
    fn resemblance(&mut self, name: Token, category: Category, arity: usize) -> Resemblance {
        if self.undeclared.comparisons > MOST_COMPARISONS {
            return Resemblance::Unknown;
        }
        let word = self.word(name);
        let count = match category {
            Category::Type => self.model.types.len(),
            // Those that only `:init` names come last, and may well resemble each other.
            Category::Object => self.objects.len(),
            Category::Predicate => self.model.predicates.len(),
            Category::Function => self.model.functions.len(),
        };
        self.undeclared.comparisons += count;
        let declared = declared_names(&self.model, category).take(count);
        let others = declared.filter(|&(other, other_arity)| other != word && other_arity == arity);
        match near_miss(word, others.map(|(other, _)| other)) {
            Some(other) => Resemblance::NearMissOf(other.to_owned()),
            None => Resemblance::Unlike,
        }
    }

    /// Reports the name if it may be a slip for another of its category, and says whether it may.
    fn report_near_miss(&mut self, name: Token, category: Category, arity: usize) -> bool {
        let hint = match self.resemblance(name, category, arity) {
            Resemblance::Unlike => return false,
            Resemblance::NearMissOf(other) => Some(format!("did you mean `{other}`?")),
            Resemblance::Unknown => None,
        };
        self.report_undeclared(category, name, hint);
        true
    }

    /// Whether an entry of `:init` is to be left out, since its predicate or function is undeclared. If that name is
    /// a likely slip, or the goal turns out to use it, there is an error too.
    pub(super) fn leaves_out(&mut self, entry: &syntax::Atom, category: Category) -> bool {
        let (name, word) = (entry.name, self.word(entry.name));
        if self.predicates.find(name).is_some()
            || self.functions.find(name).is_some()
            || word == "total-cost"
            || self.object_functions.find(name).is_some()
        {
            return false;
        }
        if !self.is_unreported(category, name) || self.undeclared.ignored.contains(&(name.symbol, category)) {
            return true;
        }
        if refuse(name, self.symbols, self.findings) || self.report_near_miss(name, category, entry.terms.len()) {
            return true;
        }
        if category == Category::Predicate && self.report_disguised_entry(entry) {
            return true;
        }
        self.undeclared.ignored.insert((name.symbol, category));
        let message = format!("the domain has no {} `{word}`, so `:init` is read without it", category.noun());
        self.findings.report(Code::UndeclaredName, name.span, message);
        true
    }

    /// Reports what only looks like a fact of an unknown predicate: `(set fuel 3)`, or `(feul truck 3)`.
    fn report_disguised_entry(&mut self, entry: &syntax::Atom) -> bool {
        let Some((last, arguments)) = entry.terms.split_last() else { return false };
        if last.kind != Kind::Number {
            return false;
        }
        let function = match arguments.first().filter(|&&term| self.functions.find(term).is_some()) {
            Some(&function) => self.word(function).to_owned(),
            None => match self.resemblance(entry.name, Category::Function, arguments.len()) {
                Resemblance::NearMissOf(function) => function,
                Resemblance::Unlike | Resemblance::Unknown => return false,
            },
        };
        let hint = format!("a value is written `(= ({function} ...) {})`", self.word(*last));
        self.report_undeclared(Category::Predicate, entry.name, Some(hint));
        true
    }

    /// The object for an undeclared name in `:init`, unless that is a likely slip. It takes the type that is expected.
    pub(super) fn object_by_use(&mut self, name: Token, expected: TypeId) -> Option<ObjectId> {
        if let Some(&(object, _)) = self.undeclared.objects.get(&name.symbol) {
            self.narrow_type(object, expected);
            return Some(object);
        }
        let word = self.word(name);
        let means_something_else = name.kind != Kind::Name
            || matches!(word, "true" | "false")
            || self.find_type(name).is_some()
            || self.glued.undeclared.contains_key(&name.symbol);
        if means_something_else
            || self.hierarchy.is_union(expected)
            || !self.is_unreported(Category::Object, name)
            || self.report_near_miss(name, Category::Object, 0)
        {
            return None;
        }
        let object = self.add_object(name);
        self.narrow_type(object, expected);
        self.undeclared.objects.insert(name.symbol, (object, name));
        Some(object)
    }

    /// Gives the verdicts that need the whole task.
    pub(super) fn judge_undeclared_names(&mut self, has_problem: bool) {
        self.scope.part = TaskPart::Goal;
        self.judge_objects_by_use();
        self.judge_missing_types();
        // Without a problem it is normal for a type to have no objects, and for a predicate to have no facts.
        if has_problem {
            self.judge_types_by_use();
            self.judge_predicates_by_use();
            self.judge_functions_by_use();
        }
        let first_uses = [
            (Category::Type, self.undeclared.types_by_use.iter().map(|&(_, name)| name).min_by_key(|name| name.span)),
            (Category::Predicate, self.undeclared.predicates_by_use.first().map(|&(_, name)| name)),
            (Category::Function, self.undeclared.functions_by_use.first().map(|&(_, name)| name)),
        ];
        for (category, name) in first_uses {
            if let Some(name) = name.filter(|&name| self.is_unreported(category, name)) {
                let message = format!("the domain lists no `:{}s`, so each is declared by its use", category.noun());
                self.findings.report(Code::UndeclaredName, name.span, message);
            }
        }
    }

    fn judge_objects_by_use(&mut self) {
        let mut objects: Vec<_> = self.undeclared.objects.values().copied().collect();
        objects.sort_by_key(|&(object, _)| object);
        for (object, name) in objects {
            // A quantifier would mean one thing with the object, and another without.
            if self.is_quantified_over(object) {
                self.report_undeclared(Category::Object, name, None);
            } else if self.is_unreported(Category::Object, name) {
                let message = format!("`{}` is not declared, and is read as a further object", self.word(name));
                self.findings.report_hint(Code::UndeclaredName, name.span, message, Category::Object.advice());
            }
        }
    }

    fn judge_missing_types(&mut self) {
        let mut judged = FxHashSet::default();
        for name in std::mem::take(&mut self.undeclared.types) {
            if !judged.insert(name.symbol) || !self.is_unreported(Category::Type, name) {
                continue;
            }
            if self.glued.undeclared.contains_key(&name.symbol) {
                self.report_undeclared_type(name);
            } else if !self.report_near_miss(name, Category::Type, 0) {
                let message = format!("the domain has no type `{}`, so it is read as `object`", self.word(name));
                self.findings.report_hint(Code::UndeclaredName, name.span, message, Category::Type.advice());
            }
        }
    }

    /// A type that has both objects and parameters is surely meant.
    fn judge_types_by_use(&mut self) {
        let domain_has_types = self.hierarchy.of_parameters.iter().any(|&type_id| type_id != root_type());
        for (type_id, name) in self.undeclared.types_by_use.clone() {
            let is_empty = self.model.types[type_id].objects.is_empty();
            let has_every_object = self.model.types[type_id].objects.len() == self.model.objects.len();
            // VAL ignores types that are not listed, so its quantifier would range over other objects than ours.
            if !has_every_object && self.hierarchy.quantified.contains(&type_id) {
                self.report_undeclared_type(name);
            } else if is_empty || (domain_has_types && !self.hierarchy.of_parameters.contains(&type_id)) {
                self.report_near_miss(name, Category::Type, 0);
            }
        }
    }

    /// A slip in one use leaves a predicate that is never true.
    fn judge_predicates_by_use(&mut self) {
        if self.undeclared.predicates_by_use.is_empty() {
            return;
        }
        let model = &self.model;
        let effects = model.schemas.iter().flat_map(|schema| &schema.effects);
        let added = effects.filter_map(|effect| effect.added_atom()).map(|atom| atom.predicate);
        let facts = model.initial_atoms.iter().chain(model.timed_literals.iter().map(|literal| &literal.atom));
        let sometimes_true: FxHashSet<_> = added.chain(facts.map(|atom| atom.predicate)).collect();
        for (predicate, name) in self.undeclared.predicates_by_use.clone() {
            let declared = &self.model.predicates[predicate];
            if sometimes_true.contains(&predicate) || declared.kind == PredicateKind::Derived {
                continue;
            }
            match hint_for_synonym(self.word(name)) {
                Some(hint) => self.report_undeclared(Category::Predicate, name, Some(hint)),
                None => _ = self.report_near_miss(name, Category::Predicate, declared.arity),
            }
        }
    }

    /// A function that never has a value is of no use, whatever its name.
    fn judge_functions_by_use(&mut self) {
        if self.undeclared.functions_by_use.is_empty() {
            return;
        }
        let effects = self.model.schemas.iter().flat_map(|schema| &schema.effects);
        let assigned = effects.filter_map(|effect| match &effect.change {
            Change::Numeric { update: Update::Assign, fluent, .. } => Some(fluent.function),
            _ => None,
        });
        let initial = self.model.initial_values.iter().map(|(fluent, _)| fluent.function);
        let timed = self.model.timed_fluents.iter().map(|timed| timed.fluent.function);
        let with_value: FxHashSet<_> = assigned.chain(initial).chain(timed).collect();
        for (function, name) in self.undeclared.functions_by_use.clone() {
            if !with_value.contains(&function) {
                self.report_undeclared(Category::Function, name, None);
            }
        }
    }
}

/// Each with its number of arguments.
fn declared_names(model: &Model, category: Category) -> Box<dyn Iterator<Item = (&str, usize)> + '_> {
    match category {
        Category::Type => Box::new(model.types.iter().map(|declared| (&*declared.name, 0))),
        Category::Object => Box::new(model.objects.iter().map(|name| (&**name, 0))),
        Category::Predicate => Box::new(model.predicates.iter().map(|declared| (&*declared.name, declared.arity))),
        Category::Function => Box::new(model.functions.iter().map(|declared| (&*declared.name, declared.arity))),
    }
}
