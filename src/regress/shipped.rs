//! Separates the text that is synthesized from the trace and the assertions.

/// `text` with spaces for comments, directives and what only simulation sees. Nothing moves.
pub fn shipped(text: &str) -> String {
    // For each open `ifdef, whether its current branch is synthesized.
    let mut open: Vec<bool> = Vec::new();
    let mut kept = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let mut words = line.split_whitespace();
        let (first, is_defined) = (words.next(), words.next() == Some("SYNTHESIS"));
        let mut code = "";
        match first {
            Some("`ifdef") => open.push(is_defined),
            Some("`ifndef") => open.push(!is_defined),
            Some("`else") => open
                .iter_mut()
                .last()
                .into_iter()
                .for_each(|on| *on ^= true),
            Some("`endif") => drop(open.pop()),
            _ if open.contains(&false) => {}
            _ => code = line.split_once("//").map_or(line, |(code, _)| code),
        }
        kept += code;
        let blank = |byte| if byte == b'\n' { '\n' } else { ' ' };
        kept.extend(line[code.len()..].bytes().map(blank));
    }
    kept
}
