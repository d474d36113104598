//! Reads the ports of the top module with sv-parser.

use serde::Serialize;
use sv_parser::{Locate, RefNode, SyntaxTree, unwrap_node};

use super::constants::Scope;
use crate::{Error, rtl::syntax};

#[derive(Serialize)]
pub(super) struct Port {
    name: String,
    direction: String,
    bits: Option<u64>,
}

pub(super) fn read(top: &str, package: &Scope) -> Result<Vec<Port>, Error> {
    // The body would take most of the time, and has no port.
    let header = top.split_once("\n);").map_or(top, |(header, _)| header);
    let module = format!("{header}\n);\nendmodule\n");
    let scope = Scope::new(header, Some(package));
    let ports = syntax::on_large_stacks(1, || {
        let tree = syntax::parse("top module", &module, false)?;
        let ports = tree
            .into_iter()
            .filter(|node| matches!(node, RefNode::AnsiPortDeclaration(_)));
        Ok(ports
            .map(|node| port(&tree, node, &scope))
            .collect::<Vec<_>>())
    })?;
    Ok(ports.into_iter().flatten().collect())
}

fn port(tree: &SyntaxTree, declaration: RefNode<'_>, scope: &Scope) -> Port {
    let text = |node: Option<RefNode<'_>>| node.map(|node| code(tree, node));
    let range = text(unwrap_node!(declaration.clone(), ConstantRange));
    Port {
        name: text(unwrap_node!(declaration.clone(), PortIdentifier)).unwrap_or_default(),
        direction: text(unwrap_node!(declaration, PortDirection)).unwrap_or_default(),
        bits: range.map_or(Some(1), |range| {
            Some(scope.evaluate(range.strip_suffix(":0")?)? + 1)
        }),
    }
}

/// A node's text without its blanks and comments.
fn code(tree: &SyntaxTree, node: RefNode<'_>) -> String {
    let blanks = node
        .clone()
        .into_iter()
        .filter(|node| matches!(node, RefNode::WhiteSpace(_)));
    let blanks: Vec<_> = blanks.flat_map(tokens).collect();
    let kept = tokens(node).filter(|token| !blanks.contains(token));
    kept.filter_map(|token| tree.get_str(&token)).collect()
}

fn tokens(node: RefNode<'_>) -> impl Iterator<Item = Locate> {
    node.into_iter().filter_map(|node| match node {
        RefNode::Locate(token) => Some(*token),
        _ => None,
    })
}
