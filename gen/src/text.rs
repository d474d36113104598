//! Decodes text as people save it.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::Error;

/// Streams `source` without its byte-order mark, UTF-16 as UTF-8, and CRLF or CR as LF.
///
/// Other bytes pass unchanged, so a Latin-1 comment does no harm. Wrap it in a `BufReader`.
pub fn reader<R: Read>(mut source: R) -> io::Result<impl Read + use<R>> {
    let mut head = Vec::new();
    source.by_ref().take(4).read_to_end(&mut head)?;
    let unmarked = match head[..] {
        [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => {
            let cause = "the text is UTF-32; save it as UTF-8";
            return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
        }
        [1..0x80, 0, 1..0x80, 0] => Some(encoding_rs::UTF_16LE),
        [0, 1..0x80, 0, 1..0x80] => Some(encoding_rs::UTF_16BE),
        _ => None,
    };
    let decoded = DecodeReaderBytesBuilder::new()
        .encoding(unmarked)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(io::Cursor::new(head).chain(source));
    Ok(UnixLines {
        source: decoded,
        after_cr: false,
    })
}

/// Reads all of `source` through [`reader`], and refuses more than `limit` bytes.
pub fn read_to_string(source: impl Read, limit: u64) -> io::Result<String> {
    let mut bytes = Vec::new();
    reader(source)?
        .take(limit.saturating_add(1))
        .read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit {
        return Err(too_long(limit));
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Reads a file through [`read_to_string`]. One that is plainly too long is not read at all.
pub fn read_file(path: &Path, limit: u64) -> Result<String, Error> {
    // In UTF-16, a CRLF takes four bytes and the byte-order mark two.
    let most_stored = limit.saturating_mul(4).saturating_add(2);
    let read = |file: File| match file.metadata()?.len() > most_stored {
        true => Err(too_long(limit)),
        false => read_to_string(file, limit),
    };
    File::open(path)
        .and_then(read)
        .map_err(|error| Error::io("read", path, &error))
}

fn too_long(limit: u64) -> io::Error {
    let cause = format!("it is longer than the limit of {limit} bytes");
    io::Error::new(io::ErrorKind::FileTooLarge, cause)
}

struct UnixLines<R> {
    source: R,
    after_cr: bool,
}

impl<R: Read> Read for UnixLines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let read = self.source.read(buffer)?;
            if read == 0 || !(self.after_cr || buffer[..read].contains(&b'\r')) {
                return Ok(read);
            }
            let mut kept = 0;
            for at in 0..read {
                let byte = buffer[at];
                if !(self.after_cr && byte == b'\n') {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
                self.after_cr = byte == b'\r';
            }
            // Returning 0 would mean the end of the text.
            if kept > 0 {
                return Ok(kept);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = "a = 1 # µ\n\nb = 2\n";

    fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    }

    #[test]
    fn every_encoding_and_line_ending_reads_alike() {
        for ending in ["\n", "\r\n", "\r"] {
            for mark in ["", "\u{feff}"] {
                let text = format!("{mark}{}", CLEAN.replace('\n', ending));
                let little = utf16(&text, u16::to_le_bytes);
                for bytes in [little, utf16(&text, u16::to_be_bytes), text.into_bytes()] {
                    assert_eq!(read_to_string(&bytes[..], 100).unwrap(), CLEAN, "{bytes:?}");
                }
            }
        }
    }

    #[test]
    fn a_crlf_split_between_reads_is_one_line_ending() {
        let source = b"a\r".chain(&b"\n"[..]).chain(&b"b"[..]);
        let text = io::read_to_string(UnixLines {
            source,
            after_cr: false,
        })
        .unwrap();
        assert_eq!(text, "a\nb");
    }

    #[test]
    fn endless_text_and_utf32_are_refused() {
        let endless = read_to_string(io::repeat(b'a'), 100).unwrap_err();
        assert!(endless.to_string().contains("limit of 100 bytes"));
        let wide = read_to_string(&b"\xff\xfe\0\0a\0\0\0"[..], 100).unwrap_err();
        assert!(wide.to_string().contains("UTF-32"));
    }
}
