//! Temporary switches for experiments.
macro_rules! knob {
    ($name:literal, $default:expr) => {{
        static VALUE: std::sync::OnceLock<i64> = std::sync::OnceLock::new();
        *VALUE.get_or_init(|| std::env::var(concat!("K_", $name)).ok().and_then(|v| v.parse().ok()).unwrap_or($default))
    }};
}
pub(super) use knob;
