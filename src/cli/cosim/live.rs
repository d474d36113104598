//! Shows a run while it lasts: what the RTL prints, and how far it has come.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{HumanCount, ProgressBar};

use crate::cli::Output;
use crate::cosim::{Monitor, ProgramCounter};
use crate::error::{Error, Result};
use crate::files::{is_special, unless_reader_left};
use crate::progress;

const BAR_PERIOD: Duration = Duration::from_millis(250);
const LOG_PERIOD: Duration = Duration::from_secs(60);
/// How long a line of progress waits for the console to finish its own.
const LOG_PATIENCE: Duration = Duration::from_secs(10);

pub struct Live {
    console: Console,
    /// Under `--json`, stdout is for the result alone.
    prints_to_stderr: bool,
    /// Whether the console may end up where the progress does.
    shares_screen: bool,
    has_terminal: bool,
    bar: Option<ProgressBar>,
    start: Instant,
    pace: Pace,
}

impl Live {
    pub fn new(output: Output) -> Self {
        let has_terminal = io::stderr().is_terminal();
        Self {
            console: Console::default(),
            prints_to_stderr: output.json,
            shares_screen: output.json || !has_terminal || is_special("/dev/stdout".as_ref()),
            has_terminal,
            bar: None,
            start: Instant::now(),
            pace: Pace::default(),
        }
    }

    /// Ends the console's last line.
    pub fn finish(mut self) -> Result<()> {
        let rest = self.console.finish();
        self.write(&rest)
    }

    fn write(&mut self, text: &str) -> Result<()> {
        if self.shares_screen {
            self.bar = None;
        }
        if self.prints_to_stderr {
            // There is nowhere to report a failure, and the result holds the text too.
            io::stderr().write_all(text.as_bytes()).ok();
            return Ok(());
        }
        let mut stdout = io::stdout().lock();
        let written = (stdout.write_all(text.as_bytes())).and_then(|()| stdout.flush());
        unless_reader_left(written, ())
            .map_err(|error| Error::io("write to", "standard output", error))
    }
}

impl Monitor for Live {
    fn print(&mut self, bytes: &[u8]) -> Result<()> {
        let text = self.console.decode(bytes);
        self.write(&text)
    }

    fn progress(&mut self, cycle: u64, cores: &dyn Fn() -> Vec<ProgramCounter>) {
        let is_in_line = self.shares_screen && self.console.is_in_line;
        let period = match (self.has_terminal, is_in_line) {
            (true, false) => BAR_PERIOD,
            // A bar would wipe out the unfinished line.
            (true, true) => return,
            (false, false) => LOG_PERIOD,
            (false, true) => LOG_PERIOD + LOG_PATIENCE,
        };
        let Some(pace) = self.pace.tell(self.start.elapsed(), period, cycle) else {
            return;
        };
        let line = (cores().iter()).fold(pace, |line, core| format!("{line}; {core}"));
        if self.has_terminal {
            let bar = self.bar.get_or_insert_with(progress::status_line);
            bar.set_message(line);
        } else {
            let separator = if is_in_line { "\n" } else { "" };
            let line = format!("{separator}progress: {line}\n");
            io::stderr().write_all(line.as_bytes()).ok();
        }
    }
}

/// The time and the cycle of the last report.
#[derive(Default)]
struct Pace {
    time: Duration,
    cycle: u64,
}

impl Pace {
    /// A report, if the last was at least `period` ago.
    fn tell(&mut self, time: Duration, period: Duration, cycle: u64) -> Option<String> {
        let passed = Some(time - self.time).filter(|&passed| passed >= period)?;
        let rate = (cycle - self.cycle) as f64 / passed.as_secs_f64();
        *self = Self { time, cycle };
        let (cycle, rate, seconds) = (HumanCount(cycle), HumanCount(rate as u64), time.as_secs());
        let (minutes, seconds) = (seconds / 60, seconds % 60);
        Some(format!("{minutes}:{seconds:02}, {cycle} cycles, {rate}/s"))
    }
}

/// Turns printed bytes into UTF-8 whose lines end in a bare line feed.
#[derive(Default)]
struct Console {
    /// A carriage return, or the start of a character. The next bytes decide what it becomes.
    held: Vec<u8>,
    is_in_line: bool,
}

impl Console {
    fn decode(&mut self, bytes: &[u8]) -> String {
        self.held.extend(bytes);
        let undecided = match self.held.utf8_chunks().last() {
            _ if self.held.ends_with(b"\r") => 1,
            Some(chunk) => chunk.invalid().len(),
            None => 0,
        };
        let rest = self.held.split_off(self.held.len() - undecided);
        let decided = std::mem::replace(&mut self.held, rest);
        let text = String::from_utf8_lossy(&decided).replace("\r\n", "\n");
        if !text.is_empty() {
            self.is_in_line = !text.ends_with('\n');
        }
        text
    }

    fn finish(&mut self) -> String {
        match self.is_in_line || !self.held.is_empty() {
            true => self.decode(b"\n"),
            false => String::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_console_is_the_same_however_its_bytes_arrive() {
        let printed = b"caf\xc3\xa9\r\n\xff\ra\r\n\xe2\x82\xac \xe2\x82";
        for size in 1..=printed.len() {
            let mut console = Console::default();
            let text: String = printed.chunks(size).map(|it| console.decode(it)).collect();
            let text = text + &console.finish();
            assert_eq!(text, "café\n\u{fffd}\ra\n€ \u{fffd}\n", "{size}");
            assert_eq!(console.finish(), "");
        }
    }

    #[test]
    fn a_log_gets_a_line_a_minute_with_the_speed_of_that_minute() {
        let mut pace = Pace::default();
        let mut at = |seconds, cycle| pace.tell(Duration::from_secs(seconds), LOG_PERIOD, cycle);
        assert_eq!(at(59, 590_000), None);
        assert_eq!(at(60, 600_000).unwrap(), "1:00, 600,000 cycles, 10,000/s");
        assert_eq!(at(119, 650_000), None);
        assert_eq!(at(125, 665_000).unwrap(), "2:05, 665,000 cycles, 1,000/s");
    }
}
