//! Predicates and functions: their declarations, and their uses with arguments.

use rustc_hash::FxHashMap;

use super::Checker;
use super::glued::Declares;
use super::scope::TaskPart;
use super::types::root_type;
use super::undeclared::Category;
use crate::base::ids::{Id, IdVec};
use crate::pddl::MAX_NESTING;
use crate::pddl::code::Code;
use crate::pddl::model::{
    Atom, Fluent, Function, FunctionId, FunctionKind, Predicate, PredicateId, PredicateKind, Term, TypeId,
};
use crate::pddl::operators::hint_for_synonym;
use crate::pddl::syntax::{self, Body, Section, Signature};
use crate::pddl::token::{Kind, Symbol, Token, is_name_for_numbers};
use crate::pddl::unsupported::refuse;
use crate::pddl::wording::counted;

/// One declaration, and whether anything has used it yet.
struct Declared {
    name: Token,
    parameters: Vec<TypeId>,
    /// The undeclared types of its parameters. They are errors if more than `:init` uses it.
    unknown_types: Vec<Token>,
    used: bool,
}

/// The predicates or the functions, with the same ids as in the model.
#[derive(Default)]
pub(super) struct Signatures<I> {
    by_name: FxHashMap<Symbol, I>,
    declared: IdVec<I, Declared>,
    /// The domain lists none.
    are_declared_by_use: bool,
}

impl<I: Id> Signatures<I> {
    pub(super) fn find(&self, name: Token) -> Option<I> {
        self.by_name.get(&name.symbol).copied()
    }

    pub(super) fn unused(&self) -> impl Iterator<Item = Token> {
        self.declared.iter().filter(|declared| !declared.used).map(|declared| declared.name)
    }

    fn add(&mut self, name: Token, parameters: Vec<TypeId>, unknown_types: Vec<Token>) -> I {
        let id = self.declared.push(Declared { name, parameters, unknown_types, used: false });
        self.by_name.insert(name.symbol, id);
        id
    }

    /// Lets a second declaration with as many parameters widen the first. Returns whether it has as many.
    fn merge(&mut self, id: I, parameters: &[TypeId]) -> bool {
        let known = &mut self.declared[id].parameters;
        for (known, new) in known.iter_mut().zip(parameters) {
            if known != new {
                *known = root_type();
            }
        }
        known.len() == parameters.len()
    }
}

fn is_type_of_numbers(word: &str) -> bool {
    matches!(word, "number" | "int" | "integer" | "float" | "real")
}

impl Checker<'_, '_> {
    pub(super) fn declare_predicates_and_functions(&mut self, sections: &[Section]) {
        for section in sections {
            match &section.body {
                Body::Predicates(signatures) => signatures.iter().flatten().for_each(|signature| {
                    self.declare_predicate(signature);
                }),
                Body::Functions(groups) => {
                    for group in groups {
                        let signatures = group.items.iter().flatten();
                        if !group.types.is_empty() && group.types.iter().all(|&result| self.is_type_of_objects(result))
                        {
                            signatures.for_each(|signature| self.declare_object_function(signature, &group.types));
                            continue;
                        }
                        group.types.iter().for_each(|&result| self.review_result_type(result));
                        signatures.for_each(|signature| self.declare_function(signature));
                    }
                }
                _ => {}
            }
        }
        let has_syntax_error = sections.iter().any(|section| matches!(section.body, Body::Skipped));
        self.predicates.are_declared_by_use = self.predicates.by_name.is_empty() && !has_syntax_error;
        self.functions.are_declared_by_use =
            self.model.functions.is_empty() && self.model.object_functions.is_empty() && !has_syntax_error;
    }

    pub(super) fn declare_predicate(&mut self, signature: &Signature) -> PredicateId {
        let parameters = self.parameter_types(signature);
        if let Some(id) = self.predicates.find(signature.name) {
            let agrees = self.predicates.merge(id, &parameters);
            self.declared_twice(signature.name, agrees);
            return id;
        }
        self.add_predicate(signature.name, parameters, self.unknown_parameter_types(signature))
    }

    fn add_predicate(&mut self, name: Token, parameters: Vec<TypeId>, unknown_types: Vec<Token>) -> PredicateId {
        let (word, arity) = (self.word(name).to_owned(), parameters.len());
        self.model.predicates.push(Predicate { name: word, arity, kind: PredicateKind::Static });
        self.predicates.add(name, parameters, unknown_types)
    }

    fn declare_function(&mut self, signature: &Signature) {
        let parameters = self.parameter_types(signature);
        if let Some(id) = self.functions.find(signature.name) {
            let agrees = self.functions.merge(id, &parameters);
            return self.declared_twice(signature.name, agrees);
        }
        if self.object_functions.find(signature.name).is_some() {
            return self.function_declared_twice(signature.name);
        }
        self.add_function(signature.name, parameters, self.unknown_parameter_types(signature));
    }

    fn is_type_of_objects(&self, result: Token) -> bool {
        !is_type_of_numbers(self.word(result)) && self.find_type(result).is_some()
    }

    /// It gets a predicate that no text can name, whose last parameter is the value.
    fn declare_object_function(&mut self, signature: &Signature, result: &[Token]) {
        let name = signature.name;
        if self.functions.find(name).is_some() || self.object_functions.find(name).is_some() {
            return self.function_declared_twice(name);
        }
        let (mut parameters, unknown_types) =
            (self.parameter_types(signature), self.unknown_parameter_types(signature));
        parameters.push(self.resolve_type(result));
        let (word, arity) = (self.word(name).to_owned(), parameters.len());
        let predicate = self.model.predicates.push(Predicate { name: word, arity, kind: PredicateKind::Static });
        self.predicates.declared.push(Declared { name, parameters, unknown_types, used: false });
        self.object_functions.by_name.insert(name.symbol, predicate);
        self.model.object_functions.push(predicate);
        self.model.is_beyond_val = true;
    }

    fn function_declared_twice(&mut self, name: Token) {
        self.findings.report(Code::Duplicate, name.span, format!("a second function is called `{}`", self.word(name)));
    }

    /// The types of an object function's parameters, and that of its values.
    pub(super) fn object_signature(&self, function: PredicateId) -> (Vec<TypeId>, TypeId) {
        let mut types = self.predicates.declared[function].parameters.clone();
        let result = types.pop().unwrap_or_else(root_type);
        (types, result)
    }

    /// The atom of an object fluent, as yet without the value.
    pub(super) fn object_fluent(&mut self, fluent: &syntax::Atom) -> Option<Atom> {
        let predicate = self.object_functions.find(fluent.name)?;
        self.note_use(predicate);
        let terms = self.arguments(fluent, &self.object_signature(predicate).0)?;
        Some(Atom { predicate, terms })
    }

    fn add_function(&mut self, name: Token, parameters: Vec<TypeId>, unknown_types: Vec<Token>) -> FunctionId {
        let (word, arity) = (self.word(name).to_owned(), parameters.len());
        self.model.functions.push(Function { name: word, arity, kind: FunctionKind::Static });
        self.functions.add(name, parameters, unknown_types)
    }

    /// Adds a function that no text can name, for the metric alone.
    pub(super) fn add_counter(&mut self, name: String, written: Token) -> FunctionId {
        let (parameters, unknown_types) = Default::default();
        self.functions.declared.push(Declared { name: written, parameters, unknown_types, used: true });
        self.model.functions.push(Function { name, arity: 0, kind: FunctionKind::MetricOnly })
    }

    fn unknown_parameter_types(&self, signature: &Signature) -> Vec<Token> {
        signature.parameters.iter().flat_map(|group| self.unknown_types(&group.types)).collect()
    }

    fn review_result_type(&mut self, result: Token) {
        let word = self.word(result);
        if is_type_of_numbers(word) {
            return;
        }
        if self.find_type(result).is_some() {
            self.findings.report(Code::WrongType, result.span, "a function's values are all objects or all numbers");
        } else if is_name_for_numbers(word) {
            self.findings.report(Code::Nonstandard, result.span, format!("the type `{word}` is read as `number`"));
        } else {
            let is_truth = matches!(word, "bool" | "boolean");
            let hint = if is_truth { "what is true or false is a predicate" } else { "did you mean `number`?" };
            self.report_undeclared(Category::Type, result, Some(hint.to_owned()));
        }
    }

    fn declared_twice(&mut self, name: Token, same_arity: bool) {
        let (code, how) =
            if same_arity { (Code::Nonstandard, "") } else { (Code::Duplicate, ", with another number of arguments") };
        self.findings.report(code, name.span, format!("`{}` is declared a second time{how}", self.word(name)));
    }

    fn parameter_types(&mut self, signature: &Signature) -> Vec<TypeId> {
        let mut types = Vec::new();
        for group in &signature.parameters {
            let type_id = self.resolve_type(&group.types);
            self.expect_variables(&group.items);
            self.note_glued_types(group, Declares::ParametersOf(signature.name));
            types.extend(group.items.iter().map(|_| type_id));
        }
        if types.len() > MAX_NESTING {
            self.findings.report(Code::TooDeep, signature.name.span, format!("more than {MAX_NESTING} parameters"));
        }
        types
    }

    pub(super) fn atom(&mut self, atom: &syntax::Atom) -> Option<Atom> {
        let Some(predicate) = self.predicates.find(atom.name).or_else(|| self.undeclared_predicate(atom)) else {
            return self.unchecked_arguments(atom);
        };
        self.note_use(predicate);
        let parameters = std::mem::take(&mut self.predicates.declared[predicate].parameters);
        let terms = self.arguments(atom, &parameters);
        self.predicates.declared[predicate].parameters = parameters;
        Some(Atom { predicate, terms: terms? })
    }

    fn note_use(&mut self, predicate: PredicateId) {
        self.predicates.declared[predicate].used = true;
        if self.scope.part != TaskPart::Init {
            let unknown_types = std::mem::take(&mut self.predicates.declared[predicate].unknown_types);
            unknown_types.into_iter().for_each(|name| self.report_undeclared_type(name));
        }
    }

    pub(super) fn fluent(&mut self, fluent: &syntax::Atom) -> Option<Fluent> {
        let Some(function) = self.functions.find(fluent.name).or_else(|| self.undeclared_function(fluent)) else {
            return self.unchecked_arguments(fluent);
        };
        self.functions.declared[function].used = true;
        if self.scope.part != TaskPart::Init {
            let unknown_types = std::mem::take(&mut self.functions.declared[function].unknown_types);
            unknown_types.into_iter().for_each(|name| self.report_undeclared_type(name));
        }
        let parameters = std::mem::take(&mut self.functions.declared[function].parameters);
        let terms = self.arguments(fluent, &parameters);
        self.functions.declared[function].parameters = parameters;
        Some(Fluent { function, terms: terms? })
    }

    /// The parameters that a use declares, if it is one that may.
    fn parameters_by_use(&self, atom: &syntax::Atom) -> Option<Vec<TypeId>> {
        (self.scope.part.is_in_domain() && atom.terms.len() <= MAX_NESTING).then(|| vec![root_type(); atom.terms.len()])
    }

    /// Declares the predicate by this use, or else reports it.
    fn undeclared_predicate(&mut self, atom: &syntax::Atom) -> Option<PredicateId> {
        if let Some(function) = self.functions.find(atom.name) {
            let message = format!("`{}` is a function, not a predicate", self.word(atom.name));
            let hint = self.hint_for_function_as_fact(atom, self.model.functions[function].arity);
            self.findings.report_hint(Code::UndeclaredPredicate, atom.name.span, message, hint);
            return None;
        }
        if self.object_functions.find(atom.name).is_some() {
            let word = self.word(atom.name);
            let hint = format!("write `(= ({word} ...) OBJECT)`, or in an effect `(assign ({word} ...) OBJECT)`");
            let message = format!("`{word}` is a function, not a predicate");
            self.findings.report_hint(Code::UndeclaredPredicate, atom.name.span, message, hint);
            return None;
        }
        if refuse(atom.name, self.symbols, self.findings) {
            return None;
        }
        let names_function = atom.terms.iter().any(|&term| self.functions.find(term).is_some());
        let may_declare = self.predicates.are_declared_by_use && !names_function;
        let Some(parameters) = self.parameters_by_use(atom).filter(|_| may_declare) else {
            let hint = hint_for_synonym(self.word(atom.name)).filter(|_| atom.terms.len() == 2);
            self.report_undeclared(Category::Predicate, atom.name, hint);
            return None;
        };
        let predicate = self.add_predicate(atom.name, parameters, Vec::new());
        self.undeclared.predicates_by_use.push((predicate, atom.name));
        Some(predicate)
    }

    /// Shows `(dist a b 4)` as `(= (dist a b) 4)`.
    fn hint_for_function_as_fact(&self, atom: &syntax::Atom, arity: usize) -> String {
        let mut words: Vec<_> = [&atom.name].into_iter().chain(&atom.terms).map(|&word| self.word(word)).collect();
        let value = match atom.terms.iter().rposition(|term| term.kind == Kind::Number) {
            _ if atom.terms.len() <= arity => "NUMBER",
            Some(position) => words.remove(position + 1),
            None => words.remove(atom.terms.len()),
        };
        let operands = format!("({}) {value}", words.join(" "));
        match self.scope.part {
            TaskPart::Init => format!("a value is written `(= {operands})`"),
            TaskPart::Action | TaskPart::DurativeAction => {
                format!("compare it, as in `(= {operands})`, or change it, as in `(assign {operands})`")
            }
            _ => format!("compare it, as in `(= {operands})`"),
        }
    }

    /// Declares the function by this use, or else reports it.
    fn undeclared_function(&mut self, fluent: &syntax::Atom) -> Option<FunctionId> {
        let (name, word) = (fluent.name, self.word(fluent.name));
        if self.object_functions.find(name).is_some() {
            let message = format!("the value of `{word}` is an object, but a number is needed here");
            self.findings.report(Code::WrongType, name.span, message);
            return None;
        }
        if word == "total-cost" {
            self.findings.report(Code::Nonstandard, name.span, "`total-cost` is not listed under `:functions`");
            return Some(self.add_function(name, Vec::new(), Vec::new()));
        }
        if refuse(name, self.symbols, self.findings) {
            return None;
        }
        let is_predicate = self.predicates.find(name).is_some();
        let may_declare = self.functions.are_declared_by_use && !is_predicate;
        let Some(parameters) = self.parameters_by_use(fluent).filter(|_| may_declare) else {
            let hint = is_predicate.then(|| format!("`{word}` is a predicate, and has no numeric value"));
            self.report_undeclared(Category::Function, name, hint);
            return None;
        };
        let function = self.add_function(name, parameters, Vec::new());
        self.undeclared.functions_by_use.push((function, name));
        Some(function)
    }

    /// Finds the mistakes in arguments whose types cannot be known.
    fn unchecked_arguments<T>(&mut self, atom: &syntax::Atom) -> Option<T> {
        for &term in &atom.terms {
            if term.kind != Kind::Number
                && self.functions.find(term).is_none()
                && self.object_functions.find(term).is_none()
                && !self.undeclared.has_object(term)
            {
                self.term(term);
            }
        }
        None
    }

    fn arguments(&mut self, atom: &syntax::Atom, parameters: &[TypeId]) -> Option<Vec<Term>> {
        if atom.terms.len() != parameters.len() {
            let (word, given) = (self.word(atom.name), atom.terms.len());
            let message = format!("`{word}` takes {}, but is given {given}", counted(parameters.len(), "argument"));
            self.findings.report_with(Code::WrongArity, atom.span, message, || {
                let types: String =
                    parameters.iter().map(|&type_id| format!(" {}", self.model.types[type_id].name)).collect();
                Some(format!("it is declared as `({word}{types})`"))
            });
            return self.unchecked_arguments(atom);
        }
        let mut terms = Vec::with_capacity(parameters.len());
        let mut nested = atom.nested.iter();
        for (&name, &expected) in atom.terms.iter().zip(parameters) {
            let fluent = if name.kind == Kind::Nested { nested.next() } else { None };
            terms.extend(self.typed_argument(name, fluent, expected, atom.name));
        }
        (terms.len() == parameters.len()).then_some(terms)
    }

    /// The term for a word, or for the object `fluent` of that name.
    pub(super) fn typed_argument(
        &mut self,
        name: Token,
        fluent: Option<&syntax::Atom>,
        expected: TypeId,
        owner: Token,
    ) -> Option<Term> {
        let term = match fluent {
            Some(fluent) => self.look_up(fluent),
            None if self.is_bare_object_fluent(name) => self.look_up(&syntax::Atom::bare(name)),
            None => self.argument(name, expected),
        }?;
        match term {
            Term::Object(object) => self.check_object_type(name, object, expected, owner),
            Term::Variable(variable) => {
                self.check_variable_type(name, self.scope.variables[variable].type_id, expected, owner);
            }
        }
        Some(term)
    }

    fn argument(&mut self, name: Token, expected: TypeId) -> Option<Term> {
        if self.scope.part != TaskPart::Init {
            return self.term(name);
        }
        let object = self.objects.get(&name.symbol).copied().or_else(|| self.object_by_use(name, expected));
        object.map(Term::Object).or_else(|| self.term(name))
    }
}
