//! Temporary switches for experiments.
thread_local! { pub(crate) static KNOBS: [std::cell::Cell<i64>; 4096] = const { [const { std::cell::Cell::new(i64::MIN) }; 4096] }; }
thread_local! { pub(crate) static LISTS: std::cell::RefCell<Option<String>> = const { std::cell::RefCell::new(None) }; }
pub(crate) const fn slot(name: &str) -> usize {
    let (mut hash, mut index) = (7usize, 0);
    while index < name.len() {
        hash = (hash * 131 + name.as_bytes()[index] as usize) % 4093;
        index += 1;
    }
    hash
}
macro_rules! knob {
    ($name:literal, $default:expr) => {{
        let value =
            crate::forward::tuning::KNOBS.with(|knobs| knobs[const { crate::forward::tuning::slot($name) }].get());
        if value == i64::MIN { $default } else { value }
    }};
}
pub(super) use knob;
