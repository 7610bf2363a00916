//! Which schema and arguments each action of a Task stands for.

use super::task::ActionId;
use super::tuples::Rows;
use crate::ids::Id;
use crate::pddl::model::{ObjectId, SchemaId};

/// Runs of actions with one schema. A run takes over the rows that reachability found, so they are never copied.
#[derive(Debug, Default)]
pub(super) struct Names(Vec<Run>);

#[derive(Debug)]
struct Run {
    first: usize,
    schema: SchemaId,
    arguments: Rows,
}

impl Names {
    /// Names the next actions.
    pub(super) fn push_run(&mut self, schema: SchemaId, arguments: Rows) {
        let first = self.0.last().map_or(0, |run| run.first + run.arguments.len());
        self.0.push(Run { first, schema, arguments });
    }

    pub(super) fn push(&mut self, schema: SchemaId, arguments: &[ObjectId]) {
        match self.0.last_mut().filter(|run| run.schema == schema && run.arguments.arity() == arguments.len()) {
            Some(run) => run.arguments.push(arguments.iter().copied()),
            None => {
                let mut rows = Rows::new(arguments.len());
                rows.push(arguments.iter().copied());
                self.push_run(schema, rows);
            }
        }
    }

    #[inline]
    pub(super) fn get(&self, action: ActionId) -> (SchemaId, &[ObjectId]) {
        let run = &self.0[self.0.partition_point(|run| run.first <= action.index()) - 1];
        (run.schema, run.arguments.get(action.index() - run.first))
    }
}
