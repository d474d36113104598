//! The sections of a test: name, initial state, a table of instructions, and a condition.

use std::collections::BTreeMap;

use super::assemble::assemble;
use super::condition::{Condition, Proposition};
use super::symbols::{Location, Symbols, Type};
use super::tokens::{Cursor, Parsed, SyntaxError, Token, tokenize};
use super::{Hart, Test};

pub const MAX_FILE_BYTES: u64 = 256 * 1024;
const MAX_THREADS: usize = 8;
const AFTER_CODE: [&str; 6] = ["locations", "filter", "exists", "forall", "~", "not"];

pub fn parse(text: &str) -> Parsed<Test> {
    let (name, line, body) = header(text)?;
    let tokens = tokenize(body, line)?;
    let mut cursor = Cursor::new(&tokens, line);
    cursor.until(&["{"]);
    cursor.expect("{")?;
    let initial_state = cursor.until(&["}"]);
    cursor.expect("}")?;
    cursor.eat(";");

    let mut symbols = Symbols::default();
    let mut warnings = Vec::new();
    let mut threads = Vec::new();
    for column in columns(cursor.until(&AFTER_CODE))? {
        let (cells, labels) = split_labels(column)?;
        let assembled = cells
            .iter()
            .map(|&cell| assemble(cell, &labels, cells.len(), &mut warnings));
        threads.push(assembled.collect::<Parsed<_>>()?);
        symbols.labels.push(labels);
    }
    let values = initial_values(initial_state, &mut symbols)?;

    let mut shown = locations(&mut cursor, &mut symbols)?;
    let filter = if cursor.eat("filter") {
        Proposition::parse(&mut cursor, &mut symbols, 0)?
    } else {
        Proposition::TRUE
    };
    cursor.eat(";");
    let condition = Condition::parse(&mut cursor, &mut symbols)?;
    cursor.eat(";");
    cursor.finish("the end of the test")?;
    condition.proposition.add_locations(&mut shown);
    shown.sort_by_key(|&location| match location {
        Location::Register { .. } => (None, location),
        Location::Variable(index) => (Some(&symbols.variables[index]), location),
    });
    shown.dedup();

    let mut harts = vec![Hart::default(); threads.len()];
    let mut memory = vec![0; symbols.variables.len()];
    for (location, value) in values {
        match location {
            Location::Register { thread, register } => harts[thread].set_register(register, value),
            Location::Variable(index) => memory[index] = value,
        }
    }
    Ok(Test {
        name,
        threads,
        harts,
        memory,
        condition,
        warnings,
        symbols,
        shown,
        filter,
    })
}

/// The test's name, the line that it is on, and the text after it.
fn header(text: &str) -> Parsed<(String, usize, &str)> {
    let trimmed = text.trim_start();
    let line = 1 + text[..text.len() - trimmed.len()].matches('\n').count();
    let (architecture, rest) =
        trimmed.split_at(trimmed.find(char::is_whitespace).unwrap_or(trimmed.len()));
    let rest = rest.trim_start_matches([' ', '\t']);
    let (name, body) = rest.split_at(rest.find(char::is_whitespace).unwrap_or(rest.len()));
    let architecture = Token {
        text: architecture,
        line,
    };
    if !architecture.is("RISCV") {
        return Err(architecture.expected("`RISCV NAME` to start a RISC-V litmus test"));
    }
    if name.is_empty() || name.contains(char::is_control) {
        return Err(SyntaxError {
            line,
            problem: "the test needs a name after `RISCV`".into(),
        });
    }
    Ok((name.into(), line, body))
}

/// The table's cells, thread by thread.
fn columns(mut table: Cursor<'_>) -> Parsed<Vec<Vec<Cursor<'_>>>> {
    let mut columns = Vec::new();
    while columns.is_empty() || table.eat("|") {
        if columns.len() == MAX_THREADS {
            return Err(table
                .peek(0)
                .error(format!("a test has at most {MAX_THREADS} threads")));
        }
        table.expect(&format!("P{}", columns.len()))?;
        columns.push(Vec::new());
    }
    table.expect(";")?;
    while !table.is_empty() {
        let mut row = table.until(&[";"]);
        let start = row.peek(0);
        let mut cells = vec![row.until(&["|"])];
        while row.eat("|") {
            cells.push(row.until(&["|"]));
        }
        if cells.len() != columns.len() {
            let problem = format!(
                "the row has {} cells for {} threads; is a `|` or `;` missing?",
                cells.len(),
                columns.len()
            );
            return Err(start.error(problem));
        }
        table.expect(";")?;
        columns
            .iter_mut()
            .zip(cells)
            .for_each(|(column, cell)| column.push(cell));
    }
    Ok(columns)
}

/// The cells that hold an instruction, and the one that each label stands before.
fn split_labels(column: Vec<Cursor<'_>>) -> Parsed<(Vec<Cursor<'_>>, BTreeMap<String, usize>)> {
    let (mut cells, mut labels) = (Vec::new(), BTreeMap::new());
    for mut cell in column {
        while cell.peek(1).is(":") {
            let label = cell.take();
            cell.take();
            if labels.insert(label.text.to_owned(), cells.len()).is_some() {
                return Err(label.error(format!("the label {} is defined twice", label.quoted())));
            }
        }
        if !cell.is_empty() {
            cells.push(cell);
        }
    }
    Ok((cells, labels))
}

/// Items such as `uint64_t x`, `int *p = &x` and `0:x5=1`.
fn initial_values(mut items: Cursor, symbols: &mut Symbols) -> Parsed<Vec<(Location, u64)>> {
    let mut values = Vec::new();
    while !items.is_empty() {
        let mut item = items.until(&[";"]);
        items.eat(";");
        if item.is_empty() {
            continue;
        }
        let mut declared = Type::named(item.peek(0).text);
        if declared.is_some() {
            item.take();
        } else if item.peek(0).is_name() && item.peek(1).is_name() {
            return Err(item.peek(0).expected("a type such as `int` or `uint64_t`"));
        }
        while item.eat("*") {
            declared = Some(Type::LONG);
        }
        let location = symbols.location(&mut item)?;
        symbols.types.extend(declared.map(|kind| (location, kind)));
        if item.eat("=") {
            values.push((location, symbols.value(&mut item)?));
        }
        item.finish("`;`")?;
    }
    Ok(values)
}

fn locations(cursor: &mut Cursor, symbols: &mut Symbols) -> Parsed<Vec<Location>> {
    let mut locations = Vec::new();
    if cursor.eat("locations") {
        cursor.expect("[")?;
        while !cursor.eat("]") {
            locations.push(symbols.location(cursor)?);
            cursor.eat("*");
            cursor.eat(";");
        }
    }
    Ok(locations)
}
