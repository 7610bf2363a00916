//! The strategy `Tradeoff`, which decides which preferences are worth their cost, in a task without time.
//!
//! It is simulated annealing over whole plans. Its [`changes`] take steps out of the present plan or put a wish in,
//! [`rebuilding`] fills the gaps by short searches, and the exact metric of the [`scored`] task judges the result.

mod annealing;
mod changes;
mod draft;
mod harm;
mod intent;
mod pursuit;
mod rebuilding;
mod relaxation;
mod scored;
mod watchers;
mod worker;

pub(crate) use self::worker::{TradeoffTasks, TradeoffWorker};
