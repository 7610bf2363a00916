//! The type hierarchy, and the objects of each type.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use super::glued::Declares;
use super::mismatches::Mismatch;
use crate::base::ids::{Id, IdVec};
use crate::pddl::code::Code;
use crate::pddl::model::{ObjectId, Type, TypeId};
use crate::pddl::syntax::{Body, Section, Typed, TypedList};
use crate::pddl::token::{Kind, Symbol, Token, is_name_for_numbers};

/// Which types lie above which, and the types that each object was declared with.
#[derive(Default)]
pub(super) struct Hierarchy {
    by_name: FxHashMap<Symbol, TypeId>,
    /// For each declared type, itself and all that are above it, sorted. Empty for an `either`.
    ancestors: IdVec<TypeId, Vec<TypeId>>,
    /// Each `either`, by its sorted members.
    unions: FxHashMap<Vec<TypeId>, TypeId>,
    members: FxHashMap<TypeId, Vec<TypeId>>,
    overlaps: FxHashMap<(TypeId, TypeId), bool>,
    /// The types that each object was declared with.
    object_types: IdVec<ObjectId, Vec<TypeId>>,
    /// Objects whose type is undeclared, each with that type's name.
    of_unknown_type: FxHashMap<ObjectId, Token>,
    /// The domain lists no types.
    pub(super) is_declared_by_use: bool,
    /// The types that some object was declared with.
    of_objects: FxHashSet<TypeId>,
    /// The types that some variable of an action, a rule or the goal was declared with.
    of_variables: FxHashSet<TypeId>,
    /// Those, and the types in the declarations of predicates and functions.
    pub(super) of_parameters: FxHashSet<TypeId>,
    /// The types that a `forall` or an `exists` ranges over.
    pub(super) quantified: FxHashSet<TypeId>,
}

impl Hierarchy {
    pub(super) fn has_type(&self, name: Symbol) -> bool {
        self.by_name.contains_key(&name)
    }

    pub(super) fn is_union(&self, type_id: TypeId) -> bool {
        self.members.contains_key(&type_id)
    }

    /// Whether it is a named type with no objects of its own.
    pub(super) fn is_abstract(&self, type_id: TypeId) -> bool {
        !self.is_union(type_id) && !self.of_objects.contains(&type_id)
    }

    /// Whether a further subtype would give some variable more objects to range over.
    pub(super) fn has_variables_over(&self, type_id: TypeId) -> bool {
        self.ancestors[type_id].iter().any(|ancestor| *ancestor != root_type() && self.of_variables.contains(ancestor))
    }

    /// The members of an `either`, or else the type itself.
    fn alternatives(&self, type_id: TypeId) -> Vec<TypeId> {
        self.members.get(&type_id).cloned().unwrap_or_else(|| vec![type_id])
    }
}

/// `object`, which every type is under. It also stands in for an undeclared type.
pub(super) fn root_type() -> TypeId {
    TypeId::new(0)
}

impl Checker<'_, '_> {
    pub(super) fn declare_types(&mut self, sections: &[Section]) {
        self.model.types.push(Type { name: "object".to_owned(), objects: Vec::new() });
        let mut edges = Vec::new();
        let mut places = IdVec::from(vec![Default::default()]);
        for section in sections {
            let Body::Types(groups) = &section.body else { continue };
            self.review_root_type(groups);
            for group in groups {
                self.note_glued_types(group, Declares::Types);
                let mut declare = |&name: &Token| {
                    let type_id = self.declare_type(name);
                    if type_id == places.next_id() {
                        places.push(name.span);
                    }
                    type_id
                };
                let children: Vec<_> = group.items.iter().map(&mut declare).collect();
                let parents: Vec<_> = group.types.iter().map(&mut declare).collect();
                if self.may_copy(children.len() * parents.len(), section.head.span) {
                    edges.extend(children.iter().flat_map(|&child| parents.iter().map(move |&parent| (child, parent))));
                }
            }
        }
        let has_syntax_error = sections.iter().any(|section| matches!(section.body, Body::Skipped));
        self.hierarchy.is_declared_by_use = self.model.types.len() == 1 && !has_syntax_error;
        let mut parents = IdVec::filled(vec![root_type()], self.model.types.len());
        edges.into_iter().for_each(|(child, parent)| parents[child].push(parent));
        let mut reached_from = IdVec::filled(None, parents.len());
        for type_id in parents.ids() {
            let mut ancestors = vec![type_id];
            reached_from[type_id] = Some(type_id);
            let mut next = 0;
            while let Some(&current) = ancestors.get(next) {
                next += 1;
                if !self.may_copy(parents[current].len(), places[type_id]) {
                    break;
                }
                if current != type_id && type_id != root_type() && parents[current].contains(&type_id) {
                    let message = format!("the type `{}` is a subtype of itself", self.model.types[type_id].name);
                    self.findings.report(Code::Nonstandard, places[type_id], message);
                }
                let is_new = |parent: &&TypeId| reached_from[**parent].replace(type_id) != Some(type_id);
                ancestors.extend(parents[current].iter().filter(is_new));
            }
            ancestors.sort_unstable();
            self.hierarchy.ancestors.push(ancestors);
        }
    }

    /// Warns if `object` is listed as if it meant an item. Beside its own subtypes, it is only being named.
    fn review_root_type(&mut self, groups: &TypedList<Token>) {
        let is_root = |name: &&Token| &self.symbols[**name] == "object";
        let is_a_parent = groups.iter().any(|group| group.types.iter().any(|name| is_root(&name)));
        let has_others = groups.iter().flat_map(|group| &group.items).any(|name| !is_root(&name));
        for group in groups.iter().filter(|group| has_others && !(is_a_parent && group.types.is_empty())) {
            if let Some(name) = group.items.iter().find(is_root) {
                let message = "`object` is listed like any other type, but it is the root type, which every object has";
                let hint = "if it means one kind of thing, give it another name, such as `item`";
                self.findings.report_hint(Code::Nonstandard, name.span, message, hint);
            }
        }
    }

    fn declare_type_by_use(&mut self, name: Token) -> TypeId {
        let type_id = self.declare_type(name);
        self.hierarchy.ancestors.push(vec![root_type(), type_id]);
        self.undeclared.types_by_use.push((type_id, name));
        type_id
    }

    fn declare_type(&mut self, name: Token) -> TypeId {
        self.review_name(name);
        let word = self.word(name);
        if word == "object" {
            return root_type();
        }
        let new_type = || self.model.types.push(Type { name: word.to_owned(), objects: Vec::new() });
        *self.hierarchy.by_name.entry(name.symbol).or_insert_with(new_type)
    }

    /// Looks over a name that declares a type or an object.
    fn review_name(&mut self, name: Token) {
        let word = self.word(name);
        if name.kind == Kind::Variable {
            let message = format!("expected a name, not the variable `{word}`");
            self.findings.report_hint(Code::Syntax, name.span, message, "leave out the question mark");
        } else if word.ends_with('-') {
            let hint = "put a space before the hyphen if a type follows";
            self.findings.report_hint(
                Code::Nonstandard,
                name.span,
                format!("the name `{word}` ends in a hyphen"),
                hint,
            );
        }
    }

    pub(super) fn declare_objects(&mut self, domain: &[Section], problem: &[Section]) {
        for (sections, are_constants) in [(domain, true), (problem, false)] {
            for section in sections {
                if let Body::Objects(groups) = &section.body {
                    self.declare_object_list(groups);
                }
            }
            if are_constants {
                self.constant_count = self.model.objects.len();
            }
        }
        for (object, types) in self.hierarchy.object_types.enumerate() {
            for &ancestor in types.iter().flat_map(|&type_id| &self.hierarchy.ancestors[type_id]) {
                let objects = &mut self.model.types[ancestor].objects;
                if objects.last() != Some(&object) {
                    objects.push(object);
                }
            }
        }
    }

    /// An object that is declared twice, or with an `either`, has all the types.
    fn declare_object_list(&mut self, groups: &TypedList<Token>) {
        for group in groups {
            let types = self.named_types(&group.types);
            let unknown_type = self.unknown_types(&group.types).first().copied();
            self.note_glued_types(group, Declares::Objects);
            if !group.items.is_empty() {
                self.hierarchy.of_objects.extend(&types);
            }
            let size = types.iter().map(|&type_id| self.hierarchy.ancestors[type_id].len()).sum();
            for &name in &group.items {
                self.review_name(name);
                let object = self.objects.get(&name.symbol).copied().unwrap_or_else(|| self.add_object(name));
                self.objects.insert(name.symbol, object);
                if self.may_copy(size, name.span) {
                    self.hierarchy.object_types[object].extend(&types);
                }
                if let Some(type_name) = unknown_type {
                    self.hierarchy.of_unknown_type.insert(object, type_name);
                }
            }
        }
    }

    /// A new object, as yet of no type.
    pub(super) fn add_object(&mut self, name: Token) -> ObjectId {
        self.hierarchy.object_types.push(Vec::new());
        self.model.objects.push(self.word(name).to_owned())
    }

    /// Gives an object a type after the declarations have been read, if that is under every type that it has.
    pub(super) fn narrow_type(&mut self, object: ObjectId, type_id: TypeId) {
        let hierarchy = &self.hierarchy;
        let ancestors = &hierarchy.ancestors[type_id];
        let known = &hierarchy.object_types[object];
        if known.contains(&type_id) || !known.iter().all(|known| ancestors.contains(known)) {
            return;
        }
        let unions = hierarchy.members.iter().filter(|(_, members)| members.iter().any(|it| ancestors.contains(it)));
        for &holder in ancestors.iter().chain(unions.map(|(union, _)| union)) {
            let objects = &mut self.model.types[holder].objects;
            if let Err(position) = objects.binary_search(&object) {
                objects.insert(position, object);
            }
        }
        self.hierarchy.object_types[object] = vec![type_id];
    }

    pub(super) fn is_quantified_over(&self, object: ObjectId) -> bool {
        self.hierarchy
            .quantified
            .iter()
            .any(|&type_id| self.model.types[type_id].objects.binary_search(&object).is_ok())
    }

    /// Reports the object's type if it is undeclared, and says whether it is declared.
    pub(super) fn require_declared_type(&mut self, object: ObjectId) -> bool {
        let Some(&type_name) = self.hierarchy.of_unknown_type.get(&object) else { return true };
        self.report_undeclared_type(type_name);
        false
    }

    pub(super) fn unknown_types(&self, names: &[Token]) -> Vec<Token> {
        names.iter().copied().filter(|&name| self.find_type(name).is_none()).collect()
    }

    pub(super) fn find_type(&self, name: Token) -> Option<TypeId> {
        self.hierarchy.by_name.get(&name.symbol).copied().or((self.word(name) == "object").then(root_type))
    }

    /// Sorted, and never empty.
    fn named_types(&mut self, names: &[Token]) -> Vec<TypeId> {
        let mut types = Vec::new();
        for &name in names {
            types.push(match self.find_type(name) {
                Some(type_id) => type_id,
                None if self.hierarchy.is_declared_by_use && !is_name_for_numbers(self.word(name)) => {
                    self.declare_type_by_use(name)
                }
                None => {
                    self.undeclared.types.push(name);
                    root_type()
                }
            });
        }
        types.extend(names.is_empty().then(root_type));
        types.sort_unstable();
        types.dedup();
        types
    }

    /// The type of a group of variables, which must be declared.
    pub(super) fn type_of_variables(&mut self, group: &Typed<Token>) -> TypeId {
        let type_id = self.resolve_type(&group.types);
        self.unknown_types(&group.types).into_iter().for_each(|name| self.report_undeclared_type(name));
        let alternatives = self.hierarchy.alternatives(type_id);
        self.hierarchy.of_variables.extend(alternatives);
        type_id
    }

    /// The type of a parameter: one name, the names in an `either`, or none for `object`.
    pub(super) fn resolve_type(&mut self, names: &[Token]) -> TypeId {
        let members = self.named_types(names);
        self.hierarchy.of_parameters.extend(&members);
        if let [only] = members[..] {
            return only;
        }
        if let Some(&union) = self.hierarchy.unions.get(&members) {
            return union;
        }
        if !self.may_copy(members.iter().map(|&member| self.model.types[member].objects.len()).sum(), names[0].span) {
            return root_type();
        }
        let types = members.iter().map(|&member| &self.model.types[member]);
        let name = format!("(either {})", types.clone().map(|member| &*member.name).collect::<Vec<_>>().join(" "));
        let mut objects: Vec<_> = types.flat_map(|member| member.objects.iter().copied()).collect();
        objects.sort_unstable();
        objects.dedup();
        let union = self.model.types.push(Type { name, objects });
        self.hierarchy.ancestors.push(Vec::new());
        self.hierarchy.members.insert(union, members.clone());
        self.hierarchy.unions.insert(members, union);
        union
    }

    /// Reports an object that is not of the expected type.
    pub(super) fn check_object_type(&mut self, name: Token, object: ObjectId, expected: TypeId, owner: Token) {
        let fits = expected == root_type() || self.model.types[expected].objects.binary_search(&object).is_ok();
        if let (false, Some(&actual)) = (fits, self.hierarchy.object_types[object].first())
            && self.require_declared_type(object)
        {
            self.wrong_type(name, actual, expected, owner);
        }
    }

    /// A variable of a wider type is harmless, since the atom is false for the other objects. It is a mistake only if
    /// no object can have both types.
    pub(super) fn check_variable_type(&mut self, name: Token, actual: TypeId, expected: TypeId, owner: Token) {
        if actual == expected {
            return;
        }
        let overlap = self.hierarchy.overlaps.get(&(actual, expected)).copied();
        let overlap = overlap.unwrap_or_else(|| self.types_overlap(actual, expected));
        self.hierarchy.overlaps.insert((actual, expected), overlap);
        if !overlap {
            self.wrong_type(name, actual, expected, owner);
        }
    }

    fn types_overlap(&self, first: TypeId, second: TypeId) -> bool {
        let hierarchy = &self.hierarchy;
        let [firsts, seconds] = [&first, &second]
            .map(|type_id| hierarchy.members.get(type_id).map_or(std::slice::from_ref(type_id), |members| members));
        let is_under = |type_id: TypeId, members: &[TypeId]| {
            hierarchy.ancestors[type_id].iter().any(|ancestor| members.binary_search(ancestor).is_ok())
        };
        // The common subtype is nearly always one of the two, so those are tried first.
        let mut candidates = firsts.iter().chain(seconds).copied().chain(hierarchy.ancestors.ids());
        let [first, second] = [first, second].map(|type_id| &self.model.types[type_id].objects);
        candidates.any(|type_id| is_under(type_id, firsts) && is_under(type_id, seconds))
            || first.iter().any(|object| second.binary_search(object).is_ok())
    }

    fn wrong_type(&mut self, argument: Token, actual: TypeId, expected: TypeId, owner: Token) {
        let of_argument = self.scope.glued.mistyped.get(&argument.symbol).or(self.glued.mistyped.get(&argument.symbol));
        let glued = of_argument.or(self.glued.mistyped.get(&owner.symbol)).copied();
        self.mismatches.push(Mismatch { argument, actual, expected, owner, glued });
    }
}
