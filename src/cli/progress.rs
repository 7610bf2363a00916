//! The live display on a terminal: one line for the run, and one for each worker.

use std::sync::OnceLock;

use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use popfolio::Progress;

use super::messages::{is_terminal, outcome_word};

/// Shorter runs show nothing.
const DELAY_SECONDS: f64 = 0.5;

/// Longer names are cut, so that a line fits in 80 columns.
const NAME_WIDTH: usize = 32;

#[derive(Default)]
pub(super) struct LiveProgress {
    bar: OnceLock<Option<ProgressBar>>,
}

impl LiveProgress {
    pub(super) fn show(&self, progress: &Progress) {
        let new_bar = || {
            let style = ProgressStyle::with_template("{spinner} {msg}").ok().filter(|_| is_terminal())?;
            Some(ProgressBar::new_spinner().with_style(style))
        };
        if progress.seconds >= DELAY_SECONDS
            && let Some(bar) = self.bar.get_or_init(new_bar)
        {
            bar.set_message(lines(progress));
            bar.tick();
        }
    }

    /// Runs `write` with the display out of the way.
    pub(super) fn suspend<T>(&self, write: impl FnOnce() -> T) -> T {
        match self.bar.get() {
            Some(Some(bar)) => bar.suspend(write),
            _ => write(),
        }
    }

    pub(super) fn clear(&self) {
        if let Some(Some(bar)) = self.bar.get() {
            bar.finish_and_clear();
        }
    }
}

fn lines(progress: &Progress) -> String {
    let activity = match progress.best {
        Some(best) => format!("improving on {best}"),
        None if progress.strategies.is_empty() => "grounding".to_owned(),
        None => "searching".to_owned(),
    };
    let width = progress.strategies.iter().map(|strategy| strategy.name.len()).max().unwrap_or(0).min(NAME_WIDTH);
    let workers = progress.strategies.iter().map(|strategy| {
        let (nodes, round) = (HumanCount(strategy.generated).to_string(), strategy.rounds.len());
        format!(
            "\n  {:width$.width$}  {nodes:>13} nodes  round {round:<2}  {}",
            strategy.name,
            outcome_word(strategy.outcome)
        )
    });
    format!("{:.1} s, {activity}{}", progress.seconds, workers.collect::<String>())
}
