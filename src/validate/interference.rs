//! Which uses of one atom or fluent may share a happening.

use super::patterns::Symbol;
use super::substitution::{AtomKey, FluentKey};
use super::timeline::Event;
use crate::pddl::model::{Model, ObjectId, Update};
use crate::pddl::print::list;

/// A part of the state.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Cell {
    Atom(AtomKey),
    Fluent(FluentKey),
}

impl Cell {
    pub(super) fn parts(&self) -> (Symbol, &[ObjectId]) {
        match self {
            Self::Atom((predicate, objects)) => (Symbol::Predicate(*predicate), objects),
            Self::Fluent((function, objects)) => (Symbol::Function(*function), objects),
        }
    }

    fn is_object_fluent(&self, model: &Model) -> bool {
        matches!(self, Self::Atom((predicate, _)) if model.object_functions.contains(predicate))
    }

    pub(super) fn text(&self, model: &Model) -> String {
        let (name, objects) = match self {
            Self::Atom((predicate, objects)) => {
                let count = objects.len() - usize::from(self.is_object_fluent(model));
                (&model.predicates[*predicate].name, &objects[..count])
            }
            Self::Fluent((function, objects)) => (&model.functions[*function].name, &objects[..]),
        };
        list(name, objects.iter().map(|&object| &model.objects[object]))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Access {
    Read,
    Add,
    Delete,
    /// An increase or a decrease.
    Shift,
    /// Any other numeric change.
    Set,
}

impl Access {
    pub(super) fn of_literal(positive: bool) -> Self {
        if positive { Self::Add } else { Self::Delete }
    }

    pub(super) fn of_update(update: Update) -> Self {
        if update.is_shift() { Self::Shift } else { Self::Set }
    }

    fn verb(self) -> &'static str {
        match self {
            Self::Read => "reads",
            Self::Add => "adds",
            Self::Delete => "deletes",
            Self::Shift | Self::Set => "changes",
        }
    }
}

/// One event's use of one cell.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Use {
    pub(super) cell: Cell,
    pub(super) event: Event,
    pub(super) access: Access,
}

impl Use {
    pub(super) fn verb(&self, model: &Model) -> &'static str {
        let is_assigned = self.access != Access::Read && self.cell.is_object_fluent(model);
        if is_assigned { Access::Set } else { self.access }.verb()
    }
}

/// Two uses of a cell that may not be simultaneous, the one of the later event first.
pub(super) fn find_clash(uses: &mut Vec<Use>) -> Option<[&Use; 2]> {
    uses.sort_unstable();
    // An event that adds and deletes an atom only adds it.
    uses.dedup_by(|next, kept| (kept.access, kept.event) == (Access::Add, next.event) && kept.cell == next.cell);
    uses.chunk_by(|first, second| first.cell == second.cell).find_map(|group| {
        // An earlier use of each kind is enough to find any clash.
        let mut earlier: [Option<&Use>; 5] = [None; 5];
        group.iter().find_map(|later| {
            let rival = earlier.into_iter().flatten().find(|other| clash(other, later));
            earlier[later.access as usize].get_or_insert(later);
            rival.map(|rival| [later, rival])
        })
    })
}

fn clash(first: &Use, second: &Use) -> bool {
    match (first.access, second.access) {
        // Even within one action, whose effects have no order.
        (Access::Set, Access::Set | Access::Shift) | (Access::Shift, Access::Set) => true,
        (one, other) => one != other && first.event != second.event,
    }
}
