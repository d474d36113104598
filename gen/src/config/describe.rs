//! Writes a configuration as TOML, and the table of keys as a JSON Schema.

use serde_json::{Map, json};

use super::{
    Config,
    keys::{self, Fallback, Key},
    parse,
    value::{Kind, Value},
};

impl Config {
    /// A `neat.toml` with every key, which reads back as this configuration.
    pub fn to_toml(&self) -> String {
        document(keys::all(), |key| Some(line(key, &self.shown(key)?)))
    }

    /// Like [`Config::to_toml`], without the keys that cannot change the RTL.
    #[doc(hidden)]
    pub fn hardware_toml(&self) -> String {
        let in_use = |key: &&Key| !self.is_unused_option(key.table_and_name().0);
        document(keys::HARDWARE.iter().filter(in_use), |key| {
            Some(line(key, &self.shown(key)?))
        })
    }

    /// What `neat init` writes: each key with its meaning and range.
    #[doc(hidden)]
    pub fn to_commented_toml(&self) -> String {
        document(keys::all(), |key| {
            let setting = match (self.shown(key), &key.fallback) {
                (Some(value), _) => line(key, &value),
                (None, Fallback::Value(text) | Fallback::Unset { example: text }) => {
                    format!("# {}", line(key, &parse::built_in(key, text)))
                }
            };
            Some(format!(
                "\n# {}.\n# Takes {}.\n{setting}",
                key.about, key.kind
            ))
        })
    }

    /// A file always names its memory model, so that its reader need not know the default.
    fn shown(&self, key: &'static Key) -> Option<Value> {
        match key.path {
            "memory_model" => Some(parse::built_in(key, self.memory_model().name())),
            path => self.get(path).cloned(),
        }
    }

    /// A JSON Schema (draft 7) of `neat.toml`, for editors.
    #[doc(hidden)]
    pub fn json_schema() -> serde_json::Value {
        let table = || json!({ "type": "object", "additionalProperties": false, "properties": {} });
        let mut root = table();
        root["$schema"] = json!("http://json-schema.org/draft-07/schema#");
        root["title"] = json!("neat.toml");
        for key in keys::all() {
            let (tables, name) = key.table_and_name();
            let parent = tables
                .split_terminator('.')
                .fold(&mut root, |parent, name| {
                    let child = &mut parent["properties"][name];
                    if child.is_null() {
                        *child = table();
                    }
                    child
                });
            let mut schema = schema_of(key.kind);
            schema["description"] = json!(format!("{}. Takes {}.", key.about, key.kind));
            if let Fallback::Value(text) = key.fallback {
                let toml = format!("default = {}", parse::built_in(key, text));
                let default: Map<_, _> = toml::from_str(&toml).expect("values display as TOML");
                schema["default"] = default["default"].clone();
            }
            parent["properties"][name] = schema;
        }
        root
    }
}

fn line(key: &Key, value: &Value) -> String {
    format!("{} = {value}\n", key.table_and_name().1)
}

/// Groups the entries by table, top-level keys first. A table without entries is left out.
fn document(
    keys: impl Iterator<Item = &'static Key>,
    entry: impl Fn(&'static Key) -> Option<String>,
) -> String {
    let mut tables = vec![("", String::new())];
    for key in keys {
        let (table, _) = key.table_and_name();
        let at = tables
            .iter()
            .position(|(name, _)| *name == table)
            .unwrap_or_else(|| {
                tables.push((table, String::new()));
                tables.len() - 1
            });
        tables[at].1.extend(entry(key));
    }
    let section = |(table, entries): (&str, String)| {
        if table.is_empty() || entries.is_empty() {
            entries
        } else {
            format!("\n[{table}]\n{entries}")
        }
    };
    tables.into_iter().map(section).collect()
}

fn schema_of(kind: Kind) -> serde_json::Value {
    match kind {
        Kind::Count(low, high) => json!({ "type": "integer", "minimum": low, "maximum": high }),
        Kind::PowerOfTwo(low, high) => {
            json!({ "enum": (low.ilog2()..=high.ilog2()).map(|log| 1u64 << log).collect::<Vec<_>>() })
        }
        Kind::Size(low, high) => json!({
            "type": ["integer", "string"],
            "minimum": low,
            "maximum": high,
            "pattern": "^(0[xX][0-9a-fA-F_]+|[0-9][0-9_.]* *([kKmMgGtT][iI]?)?[bB]?)$",
        }),
        Kind::Real(high) => json!({ "type": "number", "minimum": 0, "maximum": high }),
        Kind::Address => {
            json!({ "type": ["integer", "string"], "minimum": 0, "pattern": "^0[xX][0-9a-fA-F_]+$" })
        }
        Kind::Switch => json!({ "type": "boolean" }),
        Kind::Identifier => json!({
            "type": "string",
            "maxLength": super::value::LONGEST_NAME,
            "pattern": "^[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*$",
        }),
        Kind::Choice(choices) => json!({ "enum": choices }),
        Kind::Regions => json!({
            "type": "array",
            "maxItems": parse::MOST_REGIONS,
            "items": {
                "type": "object",
                "additionalProperties": false,
                "required": ["base", "size"],
                "properties": {
                    "base": schema_of(Kind::Address),
                    "size": schema_of(Kind::Size(1, u64::MAX)),
                },
            },
        }),
    }
}
