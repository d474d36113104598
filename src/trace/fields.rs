//! The blank-separated fields of one line of a text trace.

pub struct Fields<'a> {
    /// Starts at a field, or is empty.
    rest: &'a [u8],
}

impl<'a> Fields<'a> {
    #[inline]
    pub fn new(line: &'a [u8]) -> Self {
        let rest = line.trim_ascii_start();
        Self {
            rest: if rest.first() == Some(&b'#') {
                &[]
            } else {
                rest
            },
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    #[inline]
    pub fn next(&mut self) -> Option<&'a [u8]> {
        let ends_field = |byte: &u8| *byte <= b'#' && (byte.is_ascii_whitespace() || *byte == b'#');
        let length = self
            .rest
            .iter()
            .position(ends_field)
            .unwrap_or(self.rest.len());
        let (field, rest) = self.rest.split_at(length);
        *self = Self::new(rest);
        (length > 0).then_some(field)
    }

    #[inline]
    pub fn required(&mut self, what: &str) -> Result<&'a [u8], String> {
        self.next()
            .ok_or_else(|| format!("{what} is missing at the end of the line"))
    }

    #[inline]
    pub fn finish(mut self) -> Result<(), String> {
        match self.next() {
            None => Ok(()),
            Some(extra) => Err(format!(
                "unexpected {} after the event; a comment starts with `#`",
                quote(extra)
            )),
        }
    }

    /// The remaining fields, one space apart. A `#` inside a field starts no comment here, since
    /// C++ has names such as `{lambda()#1}`.
    pub fn text(&mut self, what: &str) -> Result<String, String> {
        let text = str::from_utf8(std::mem::take(&mut self.rest))
            .map_err(|_| format!("{what} is not UTF-8; save the trace in that encoding"))?;
        let words = text.split_ascii_whitespace();
        let words: Vec<_> = words.take_while(|word| !word.starts_with('#')).collect();
        Ok(words.join(" "))
    }

    #[inline]
    pub fn decimal(&mut self, what: &str) -> Result<u64, String> {
        let field = self.required(what)?;
        decimal(field).ok_or_else(|| {
            format!(
                "{what} must be a decimal number below 2^64, not {}",
                quote(field)
            )
        })
    }

    /// A hexadecimal number that fits `size` bytes, at most eight.
    #[inline]
    pub fn hex(&mut self, what: &str, size: u8) -> Result<u64, String> {
        let digits = self.hex_digits(what, size.into())?;
        Ok(digits
            .iter()
            .fold(0, |value, &digit| value << 4 | u64::from(nibble(digit))))
    }

    /// A hexadecimal number into `bytes`, little-endian.
    pub fn hex_bytes(&mut self, what: &str, bytes: &mut [u8]) -> Result<(), String> {
        let digits = self.hex_digits(what, bytes.len())?;
        bytes.fill(0);
        for (byte, pair) in bytes.iter_mut().zip(digits.rchunks(2)) {
            *byte = pair
                .iter()
                .fold(0, |value, &digit| value << 4 | nibble(digit));
        }
        Ok(())
    }

    /// The digits after any `0x` and leading zeros.
    #[inline]
    fn hex_digits(&mut self, what: &str, size: usize) -> Result<&'a [u8], String> {
        let field = self.required(what)?;
        let digits = match field {
            [b'0', b'x' | b'X', digits @ ..] => digits,
            digits => digits,
        };
        // A fold has no early exit, so digits and letters in any mix cost no mispredicted branch.
        if !digits.iter().fold(!digits.is_empty(), |valid, digit| {
            valid & digit.is_ascii_hexdigit()
        }) {
            return Err(format!("{what} must be hexadecimal, not {}", quote(field)));
        }
        let digits = &digits[digits.iter().take_while(|&&digit| digit == b'0').count()..];
        if digits.len() > 2 * size {
            return Err(format!(
                "{what} {} is wider than {} bits",
                quote(field),
                8 * size
            ));
        }
        Ok(digits)
    }
}

#[inline]
fn nibble(hex_digit: u8) -> u8 {
    (hex_digit & 0xf) + 9 * (hex_digit >> 6)
}

#[inline]
pub fn decimal(field: &[u8]) -> Option<u64> {
    field.iter().try_fold(0u64, |value, &digit| {
        let digit = digit.is_ascii_digit().then(|| u64::from(digit - b'0'))?;
        value.checked_mul(10)?.checked_add(digit)
    })
}

/// A field for a message: short, with anything invisible escaped.
pub fn quote(field: &[u8]) -> String {
    const SHOWN: usize = 40;
    let more = if field.len() > SHOWN { "..." } else { "" };
    format!("`{}{more}`", field[..field.len().min(SHOWN)].escape_ascii())
}
