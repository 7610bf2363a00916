//! A multithreaded PDDL planner that returns partial-order plans with causal links.

mod forward;
mod ground;
mod ids;
mod number;
mod pddl;
mod plan;
mod pocl;
mod portfolio;
mod report;
mod stop;
mod time;
mod validate;
mod worker;
