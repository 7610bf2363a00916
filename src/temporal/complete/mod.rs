//! A search over every way in which steps can start and end: the strategy `Complete`.
//!
//! A path is a sequence of events, each the start or the end of a step or the timed literals of one time. A
//! [state](state) holds the steps that are running, and a [`zone`] of the times at which they may end. The future depends
//! on nothing else, so a state whose zone lies within that of an equal state is a duplicate. That is how timed automata
//! are explored (Bengtsson and Yi, 2004).
//!
//! A fluent that depends on a free duration or [`flows`] is only known to lie in an interval. Where an event needs more than that, the
//! [`schedule`] of the path becomes a linear program, as in COLIN (Coles, Coles, Fox and Long, 2012).

mod accesses;
mod closed;
mod durations;
mod flows;
mod guide;
mod invariants;
mod priorities;
mod reading;
mod relaxation;
mod schedule;
mod search;
mod settling;
mod snaps;
mod space;
mod state;
mod successors;
mod worker;
mod zone;

pub(super) use self::snaps::SnapTask;
pub(crate) use self::snaps::has_free_durations;
pub(crate) use self::worker::CompleteWorker;
