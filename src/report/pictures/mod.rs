//! Pictures of a plan and of a search.

use super::{Comparison, Report};

pub(super) fn dot(_report: &Report) -> String {
    unimplemented!()
}

pub(super) fn svg(_report: &Report) -> String {
    unimplemented!()
}

pub(super) fn html(_report: &Report) -> String {
    unimplemented!()
}

pub(super) fn comparison_html(_comparison: &Comparison) -> String {
    unimplemented!()
}
