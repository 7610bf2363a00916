//! What each action reads and writes at its start and at its end, worked out when it is first scheduled.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::base::ids::{Id, define_id};
use crate::pddl::model::{Endpoint, When};
use crate::task::footprint::for_each_access;
use crate::task::{Access, Variable};
use crate::task::{ActionId, Literal, Task};
use crate::transform::moves::{MoveEncoding, ResourceUse, Role, resource_uses};

define_id!(
    /// An atom, a fluent, or last of all one that stands for the interplay of many, as in a derived atom.
    VariableId
);

/// All that one endpoint of an action does with one variable.
#[derive(Clone, Copy)]
pub(super) struct VariableAccess {
    pub(super) variable: VariableId,
    pub(super) kind: Access,
    /// Whether only an `over all` condition is behind it.
    pub(super) is_invariant: bool,
}

/// The accesses of one action, as ranges of the tables of [`Footprints`].
#[derive(Clone)]
pub(super) struct Footprint {
    /// Indexed by endpoint.
    accesses: [Range<u32>; 2],
    /// The conditions on windowed and enveloped atoms, which are not among the accesses.
    timed: Range<u32>,
    /// The uses of counted resources, which are not among the accesses either. Indexed by endpoint.
    resource_uses: [Range<u32>; 2],
}

/// The footprints that one timeline has needed so far.
pub(super) struct Footprints<'task> {
    task: &'task Task,
    encoding: &'task MoveEncoding,
    known: FxHashMap<ActionId, Footprint>,
    accesses: Vec<VariableAccess>,
    timed: Vec<(When, Literal)>,
    resource_uses: Vec<ResourceUse>,
}

fn span(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

impl<'task> Footprints<'task> {
    pub(super) fn new(task: &'task Task, encoding: &'task MoveEncoding) -> Self {
        Self {
            task,
            encoding,
            known: FxHashMap::default(),
            accesses: Vec::new(),
            timed: Vec::new(),
            resource_uses: Vec::new(),
        }
    }

    pub(super) fn variable_count(&self) -> usize {
        self.task.atom_count() + self.task.initial_values.len() + 1
    }

    pub(super) fn id(&self, variable: Variable) -> VariableId {
        VariableId::new(match variable {
            Variable::Atom(atom) => atom.index(),
            Variable::Fluent(fluent) => self.task.atom_count() + fluent.index(),
        })
    }

    #[inline]
    pub(super) fn accesses(&self, footprint: &Footprint, at: Endpoint) -> &[VariableAccess] {
        &self.accesses[span(&footprint.accesses[at as usize])]
    }

    #[inline]
    pub(super) fn timed(&self, footprint: &Footprint) -> &[(When, Literal)] {
        &self.timed[span(&footprint.timed)]
    }

    #[inline]
    pub(super) fn resource_uses(&self, footprint: &Footprint, at: Endpoint) -> &[ResourceUse] {
        &self.resource_uses[span(&footprint.resource_uses[at as usize])]
    }

    #[inline]
    pub(super) fn of(&mut self, action: ActionId) -> Footprint {
        self.known.get(&action).cloned().unwrap_or_else(|| self.work_out(action))
    }

    fn work_out(&mut self, action: ActionId) -> Footprint {
        let (task, first_timed) = (self.task, self.timed.len());
        let mut accesses = [Vec::new(), Vec::new()];
        for when in When::ALL {
            let is_own = |atom| task.effects(action, Endpoint::Start).iter().any(|own| own.atom() == atom);
            let timed = task.conditions(action, when).iter().map(|&literal| (when, literal));
            self.timed
                .extend(timed.filter(|(_, it)| self.encoding.role(it.atom()) != Role::Plain && !is_own(it.atom())));
        }
        let mut resources = Vec::new();
        for_each_access(task, action, |when, variable, access| {
            if let Variable::Fluent(fluent) = variable
                && self.encoding.resources.binary_search(&fluent).is_ok()
            {
                return resources.push(fluent);
            }
            let is_timed = matches!(variable, Variable::Atom(atom) if self.encoding.role(atom) != Role::Plain);
            for (accesses, skipped) in accesses.iter_mut().zip([When::AtEnd, When::AtStart]) {
                if when != skipped && (access.writes() || !is_timed) {
                    self.note(variable, access, when == When::OverAll, accesses);
                }
            }
        });
        let accesses = accesses.map(|accesses| {
            self.accesses.extend(&accesses);
            (self.accesses.len() - accesses.len()) as u32..self.accesses.len() as u32
        });
        resources.sort_unstable();
        resources.dedup();
        let uses: Vec<_> = resources.into_iter().map(|resource| resource_uses(task, action, resource)).collect();
        let resource_uses = [Endpoint::Start, Endpoint::End].map(|at| {
            let first = self.resource_uses.len();
            self.resource_uses.extend(uses.iter().filter_map(|uses| uses[at as usize]));
            first as u32..self.resource_uses.len() as u32
        });
        let footprint = Footprint { accesses, timed: first_timed as u32..self.timed.len() as u32, resource_uses };
        self.known.insert(action, footprint.clone());
        footprint
    }

    /// The accesses of a timed literal or fluent, with that of its own variable first.
    pub(super) fn of_timed_change(&self, variable: Variable) -> Vec<VariableAccess> {
        let mut accesses = Vec::new();
        self.note(variable, Access::ASSIGN, false, &mut accesses);
        accesses
    }

    /// Adds one access to those of an endpoint.
    fn note(&self, variable: Variable, access: Access, is_invariant: bool, accesses: &mut Vec<VariableAccess>) {
        let mut add = |variable, access| match accesses.iter_mut().find(|known| known.variable == variable) {
            Some(known) => {
                known.kind = known.kind.with(access);
                known.is_invariant &= is_invariant;
            }
            None => accesses.push(VariableAccess { variable, kind: access, is_invariant }),
        };
        add(self.id(variable), access);
        // Each state within a running action must be one that the sequence had, so those writes all keep their order.
        let interplay = VariableId::new(self.variable_count() - 1);
        if self.encoding.invariant_inputs.binary_search(&variable).is_ok() && access.writes() {
            add(interplay, Access::ASSIGN);
        } else if self.encoding.rule_inputs.binary_search(&variable).is_ok() {
            add(interplay, if access.writes() { Access::SHIFT } else { Access::READ });
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.known.capacity() * size_of::<(ActionId, Footprint)>()
            + size_of_val(&*self.accesses)
            + size_of_val(&*self.resource_uses)
    }
}
