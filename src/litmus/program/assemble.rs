//! One cell of the table as an instruction: RV64I, the A extension, and annotated loads and stores.

use std::collections::BTreeMap;

use super::hart::{Alu, Instruction, Kinds, Operand, Transfer};
use super::symbols::{Symbols, Type, register};
use super::tokens::{Cursor, Parsed, SyntaxError};
use crate::trace::AtomicKind;

/// `end` is the number of instructions in the thread.
pub fn assemble(
    mut cell: Cursor,
    labels: &BTreeMap<String, usize>,
    end: usize,
    warnings: &mut Vec<SyntaxError>,
) -> Parsed<Instruction> {
    let name = cell.take();
    let mnemonic = name.text.to_ascii_lowercase();
    let mut operands = Operands {
        cell,
        is_first: true,
        labels,
        end,
        warnings,
    };
    for family in [arithmetic, control, fence, transfer] {
        if let Some(instruction) = family(&mnemonic, &mut operands)? {
            operands.cell.finish("`|` or `;` after the instruction")?;
            return Ok(instruction);
        }
    }
    Err(name.error(format!("unsupported instruction {}", name.quoted())))
}

struct Operands<'a, 'b> {
    cell: Cursor<'a>,
    is_first: bool,
    labels: &'b BTreeMap<String, usize>,
    end: usize,
    warnings: &'b mut Vec<SyntaxError>,
}

impl Operands<'_, '_> {
    fn comma(&mut self) -> Parsed<()> {
        if std::mem::take(&mut self.is_first) {
            Ok(())
        } else {
            self.cell.expect(",")
        }
    }

    fn register(&mut self) -> Parsed<u8> {
        self.comma()?;
        register(self.cell.take())
    }

    fn number(&mut self) -> Parsed<u64> {
        self.comma()?;
        self.cell.take().number()
    }

    /// `4(x5)`, `(x5)` or `x5`, as base and offset.
    fn address(&mut self) -> Parsed<(u8, u64)> {
        self.comma()?;
        if self.cell.peek(0).is_name() {
            return Ok((register(self.cell.take())?, 0));
        }
        let offset = if self.cell.peek(0).is("(") {
            0
        } else {
            self.cell.take().number()?
        };
        self.cell.expect("(")?;
        let base = register(self.cell.take())?;
        self.cell.expect(")")?;
        Ok((base, offset))
    }

    /// Some published tests branch to a label that they never define.
    fn label(&mut self) -> Parsed<usize> {
        self.comma()?;
        let label = self.cell.take();
        if !label.is_name() {
            return Err(label.expected("a label"));
        }
        Ok(self.labels.get(label.text).copied().unwrap_or_else(|| {
            self.warnings.push(label.error(format!(
                "the label {} is not defined; a jump to it ends the thread",
                label.quoted()
            )));
            self.end
        }))
    }

    /// Such as `rw`. Device input and output count as reads and writes.
    fn kinds(&mut self) -> Parsed<Kinds> {
        self.comma()?;
        let token = self.cell.take();
        let letters = token.text.to_ascii_lowercase();
        if letters.is_empty() || !letters.chars().all(|letter| "iorw".contains(letter)) {
            return Err(token.expected("`r`, `w` or `rw`"));
        }
        Ok(Kinds {
            read: letters.contains(['r', 'i']),
            write: letters.contains(['w', 'o']),
        })
    }
}

fn arithmetic(mnemonic: &str, operands: &mut Operands) -> Parsed<Option<Instruction>> {
    let add = |rd, left, right| {
        Some(Instruction::Compute {
            alu: Alu::Add,
            kind: Type::LONG,
            rd,
            left,
            right: Operand::Number(right),
        })
    };
    let (stem, kind) = match mnemonic {
        "nop" | "fence.i" => return Ok(add(0, 0, 0)),
        "li" => return Ok(add(operands.register()?, 0, operands.number()?)),
        "lui" => {
            return Ok(add(
                operands.register()?,
                0,
                Type::INT.extend(operands.number()? << 12),
            ));
        }
        "mv" => return Ok(add(operands.register()?, operands.register()?, 0)),
        "sltiu" => ("sltui", Type::LONG),
        _ => mnemonic
            .strip_suffix('w')
            .map_or((mnemonic, Type::LONG), |stem| (stem, Type::INT)),
    };
    let alu = match stem.strip_suffix('i').unwrap_or(stem) {
        "add" => Alu::Add,
        "sub" => Alu::Sub,
        "mul" => Alu::Mul,
        "and" => Alu::And,
        "or" => Alu::Or,
        "xor" => Alu::Xor,
        "sll" => Alu::ShiftLeft,
        "srl" => Alu::ShiftRight,
        "sra" => Alu::ShiftRightSigned,
        "slt" => Alu::Less,
        "sltu" => Alu::LessUnsigned,
        _ => return Ok(None),
    };
    let (rd, left) = (operands.register()?, operands.register()?);
    let right = if stem.ends_with('i') {
        Operand::Number(operands.number()?)
    } else {
        Operand::Register(operands.register()?)
    };
    Ok(Some(Instruction::Compute {
        alu,
        kind,
        rd,
        left,
        right,
    }))
}

fn control(mnemonic: &str, operands: &mut Operands) -> Parsed<Option<Instruction>> {
    let jump = |rd, (base, offset)| Some(Instruction::Jump { rd, base, offset });
    let (alu, if_zero) = match mnemonic {
        "j" => return Ok(jump(0, (0, Symbols::code_address(operands.label()?)))),
        "jal" => {
            let rd = if operands.cell.peek(1).is(",") {
                operands.register()?
            } else {
                1
            };
            return Ok(jump(rd, (0, Symbols::code_address(operands.label()?))));
        }
        "jr" => return Ok(jump(0, operands.address()?)),
        "jalr" => {
            let (rd, (base, offset)) = (operands.register()?, operands.address()?);
            return Ok(jump(
                rd,
                (
                    base,
                    if operands.cell.is_empty() {
                        offset
                    } else {
                        operands.number()?
                    },
                ),
            ));
        }
        "beq" | "beqz" => (Alu::Xor, true),
        "bne" | "bnez" => (Alu::Xor, false),
        "blt" | "bltz" => (Alu::Less, false),
        "bge" | "bgez" => (Alu::Less, true),
        "bltu" => (Alu::LessUnsigned, false),
        "bgeu" => (Alu::LessUnsigned, true),
        _ => return Ok(None),
    };
    let left = operands.register()?;
    let right = if mnemonic.ends_with('z') {
        0
    } else {
        operands.register()?
    };
    Ok(Some(Instruction::Branch {
        alu,
        if_zero,
        left,
        right,
        target: operands.label()?,
    }))
}

fn fence(mnemonic: &str, operands: &mut Operands) -> Parsed<Option<Instruction>> {
    let (before_read, before_write) = match mnemonic {
        "fence.tso" => (
            Kinds {
                read: true,
                write: false,
            },
            Kinds::BOTH,
        ),
        "fence" if operands.cell.is_empty() => (Kinds::BOTH, Kinds::BOTH),
        "fence" => {
            let (earlier, later) = (operands.kinds()?, operands.kinds()?);
            let if_later = |is_later| if is_later { earlier } else { Kinds::default() };
            (if_later(later.read), if_later(later.write))
        }
        _ => return Ok(None),
    };
    Ok(Some(Instruction::Fence {
        before_read,
        before_write,
    }))
}

fn transfer(mnemonic: &str, operands: &mut Operands) -> Parsed<Option<Instruction>> {
    let ordered = [
        (".aq.rl", true, true),
        (".aqrl", true, true),
        (".aq", true, false),
        (".rl", false, true),
    ];
    let annotated = ordered
        .iter()
        .find_map(|&(suffix, acq, rel)| Some((mnemonic.strip_suffix(suffix)?, acq, rel)));
    let (stem, acq, rel) = annotated.unwrap_or((mnemonic, false, false));
    let (op, width) = match stem.split_once('.') {
        Some(("lr", width @ ("w" | "d"))) => (AtomicKind::Lr, width),
        Some(("sc", width @ ("w" | "d"))) => (AtomicKind::Sc, width),
        Some((amo, width @ ("w" | "d"))) => {
            let amos = &AtomicKind::NAMED[AtomicKind::Swap as usize..=AtomicKind::MaxU as usize];
            let Some(&(op, _)) = amos
                .iter()
                .find(|(_, name)| amo.strip_prefix("amo") == Some(name))
            else {
                return Ok(None);
            };
            (op, width)
        }
        None if stem.starts_with('l') => (AtomicKind::Load, &stem[1..]),
        None if stem.starts_with('s') && !stem.ends_with('u') => (AtomicKind::Store, &stem[1..]),
        _ => return Ok(None),
    };
    let bytes = match width {
        "b" | "bu" => 1,
        "h" | "hu" => 2,
        "w" | "wu" => 4,
        "d" => 8,
        _ => return Ok(None),
    };
    let kind = Type {
        bytes,
        signed: !width.ends_with('u'),
    };
    let rd = if op == AtomicKind::Store {
        0
    } else {
        operands.register()?
    };
    let source = if op.writes() { operands.register()? } else { 0 };
    let (base, offset) = operands.address()?;
    Ok(Some(Instruction::Transfer(Transfer {
        op,
        kind,
        rd,
        source,
        base,
        offset,
        acq,
        rel,
    })))
}
