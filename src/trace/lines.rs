//! Lines of a text file as people save it: any byte-order mark, any line ending, bounded length.

use std::io::{self, Read};

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

/// Room for the widest access's value in hexadecimal.
pub const MAX_LINE_BYTES: usize = 256 * 1024;

/// Turns UTF-16 with a byte-order mark into UTF-8, and drops the mark.
pub fn decode<R: Read>(input: R) -> DecodeReaderBytes<R, Vec<u8>> {
    DecodeReaderBytesBuilder::new()
        .utf8_passthru(true)
        .strip_bom(true)
        .build(input)
}

pub struct Lines<R> {
    input: DecodeReaderBytes<R, Vec<u8>>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    at_end: bool,
    /// The last line ended in CR, so an LF that follows belongs to it.
    after_cr: bool,
}

impl<R: Read> Lines<R> {
    pub fn new(input: R) -> Self {
        let buffer = vec![0; MAX_LINE_BYTES + 1];
        Self {
            input: decode(input),
            buffer,
            start: 0,
            end: 0,
            at_end: false,
            after_cr: false,
        }
    }

    #[inline]
    pub fn next(&mut self) -> io::Result<Option<&[u8]>> {
        let mut searched = 0;
        loop {
            if self.after_cr && self.start < self.end {
                self.after_cr = false;
                self.start += usize::from(self.buffer[self.start] == b'\n');
            }
            let start = self.start;
            let unsearched = &self.buffer[start + searched..self.end];
            if let Some(offset) = memchr::memchr2(b'\n', b'\r', unsearched) {
                let stop = start + searched + offset;
                self.after_cr = self.buffer[stop] == b'\r';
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
