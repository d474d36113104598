//! Everything that reaches stdout and stderr, as text or as one JSON object.

use std::{
    fmt::Display,
    io::{self, Write},
    path::Path,
};

use serde::Serialize;

use crate::error::{Error, Result, Status};
use crate::files::{is_stdout, unless_reader_left};

#[derive(Clone, Copy)]
pub struct Output {
    pub json: bool,
}

#[derive(Serialize)]
struct Envelope<'a, T> {
    schema: &'a str,
    ok: bool,
    #[serde(flatten)]
    fields: T,
}

impl Output {
    /// Prints a command's result: the fields of `data` under `--json`, and `text` otherwise.
    pub fn report(
        self,
        schema: &str,
        ok: bool,
        data: &impl Serialize,
        text: impl Display,
    ) -> Result<Status> {
        if self.json {
            let json = serde_json::to_string_pretty(&Envelope {
                schema,
                ok,
                fields: data,
            });
            print(json.map_err(|error| Error::tool(format!("cannot encode {schema}: {error}")))?)?;
        } else {
            print(text)?;
        }
        Ok(Status::of_check(ok))
    }

    /// Reports that `path` was written. If that is standard output, no text may follow it there.
    pub fn written(
        self,
        path: &Path,
        schema: &str,
        data: &impl Serialize,
        text: impl Display,
    ) -> Result<Status> {
        let text = if is_stdout(path) {
            String::new()
        } else {
            text.to_string()
        };
        self.report(schema, true, data, text)
    }

    /// Reports on stderr, and under `--json` on stdout too.
    pub fn error(self, error: &Error) -> Status {
        let [for_stderr, for_stdout] = self.error_texts(error);
        // There is nowhere left to report a failure.
        io::stderr().write_all(for_stderr.as_bytes()).ok();
        print(for_stdout).ok();
        error.status
    }

    /// What [`error`](Self::error) prints on stderr, and on stdout.
    pub fn error_texts(self, error: &Error) -> [String; 2] {
        let envelope = Envelope {
            schema: "neat.error/1",
            ok: false,
            fields: serde_json::json!({
                "status": error.status as u8,
                "message": error.message,
                "help": error.help,
            }),
        };
        let json = serde_json::to_string_pretty(&envelope)
            .ok()
            .filter(|_| self.json);
        [
            format!("error: {error}\n"),
            json.map(|json| json + "\n").unwrap_or_default(),
        ]
    }
}

/// Prints `text` as whole lines.
pub fn print(text: impl Display) -> Result<()> {
    let text = text.to_string();
    let end = if text.is_empty() || text.ends_with('\n') {
        ""
    } else {
        "\n"
    };
    let mut stdout = io::stdout().lock();
    let written = write!(stdout, "{text}{end}").and_then(|()| stdout.flush());
    unless_reader_left(written, ()).map_err(|error| Error::io("write to", "standard output", error))
}

pub fn warn(message: impl Display) {
    print_to_stderr(format_args!("warning: {message}"));
}

pub fn print_to_stderr(line: impl Display) {
    // There is nowhere left to report a failure.
    writeln!(io::stderr(), "{line}").ok();
}
