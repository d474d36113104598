//! Splits text into lines of bounded length, without copying them.

use std::io::{self, Read};

/// Room for the widest access's value in hexadecimal.
pub const MAX_LINE_BYTES: usize = 256 * 1024;

pub struct Lines<R> {
    input: R,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    at_end: bool,
}

impl<R: Read> Lines<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            buffer: vec![0; MAX_LINE_BYTES + 1],
            start: 0,
            end: 0,
            at_end: false,
        }
    }

    #[inline]
    pub fn next(&mut self) -> io::Result<Option<&[u8]>> {
        let mut searched = 0;
        loop {
            let start = self.start;
            if let Some(offset) = memchr::memchr(b'\n', &self.buffer[start + searched..self.end]) {
                let stop = start + searched + offset;
                self.start = stop + 1;
                return Ok(Some(&self.buffer[start..stop]));
            }
            if self.at_end {
                self.start = self.end;
                return Ok((start < self.end).then(|| &self.buffer[start..self.end]));
            }
            searched = self.end - start;
            self.refill()?;
        }
    }

    fn refill(&mut self) -> io::Result<()> {
        self.buffer.copy_within(self.start..self.end, 0);
        self.end -= std::mem::take(&mut self.start);
        if self.end > MAX_LINE_BYTES {
            return Err(io::Error::other(format!(
                "the line is longer than {MAX_LINE_BYTES} bytes; a trace has one event a line"
            )));
        }
        let read = self.input.read(&mut self.buffer[self.end..])?;
        self.at_end = read == 0;
        self.end += read;
        Ok(())
    }
}
