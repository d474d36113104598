//! Progress on stderr. It draws only on a terminal, and vanishes when dropped.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar of `total` steps, or a running count when the total is unknown.
pub fn bar(label: &str, total: Option<u64>) -> ProgressBar {
    match total {
        Some(total) => styled(
            ProgressBar::new(total),
            label,
            "{prefix} [{bar:30}] {human_pos}/{human_len}, {eta} left {wide_msg}",
        ),
        None => styled(
            ProgressBar::no_length(),
            label,
            "{prefix} {human_pos}, {elapsed} {wide_msg}",
        ),
    }
}

/// A sign of life for a step that reports no progress of its own.
pub fn spinner(label: &str) -> ProgressBar {
    styled(
        ProgressBar::no_length(),
        label,
        "{spinner} {prefix}, {elapsed} {wide_msg}",
    )
}

/// One line that shows its message, and is redrawn only when that is set.
pub fn status_line() -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_msg}").expect("the template is valid");
    (ProgressBar::no_length().with_style(style)).with_finish(ProgressFinish::AndClear)
}

fn styled(bar: ProgressBar, label: &str, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the templates above are valid");
    let bar = bar
        .with_style(style.progress_chars("=> "))
        .with_prefix(label.to_string())
        .with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}
