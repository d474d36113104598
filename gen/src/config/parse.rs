//! Reads TOML files and `KEY=VALUE` assignments into settings.

use std::sync::Arc;

use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

use super::{
    Setting,
    keys::{self, Key},
    source::{Place, Source},
    spelling::{brief, nearest},
    value::{GivenRegion, Kind, Value},
};
use crate::Error;

/// Each region costs two comparators on an L1's request path.
pub(super) const MOST_REGIONS: usize = 16;

/// What errors call the source of an assignment.
pub(super) const ASSIGNMENT: &str = "--set";

pub(super) fn file(name: &str, text: &str) -> Result<Vec<Setting>, Error> {
    let whole = whole(name, text);
    let table = DeTable::parse(text).map_err(|error| syntax(&error, &whole, 0))?;
    let mut settings = Vec::new();
    flatten("", table.get_ref(), &whole, &mut settings)?;
    Ok(settings)
}

pub(super) fn assignment(text: &str) -> Result<Setting, Error> {
    let whole = whole(ASSIGNMENT, text);
    let Some((path, value)) = text.split_once('=') else {
        let error = Error::input("a setting has no `=`");
        return Err(whole.blame(error.with_help("write KEY=VALUE, as in `--set l1.size=16KiB`")));
    };
    let key = keys::find(path.trim())
        .ok_or_else(|| whole.at(0..path.len()).blame(keys::unknown(path.trim())))?;
    let value = value.trim_start();
    let place = whole.at(text.len() - value.len()..text.len());
    let value = bare_value(key, value.trim_end(), &place)?;
    Ok(Setting {
        key,
        value,
        place: Some(place),
    })
}

/// Reads one of the table's own defaults or examples.
pub(super) fn built_in(key: &Key, text: &str) -> Value {
    bare_value(key, text, &whole(key.path, text)).expect("built-in values are valid")
}

/// Outside a file, a string needs no quotes.
fn bare_value(key: &Key, text: &str, place: &Place) -> Result<Value, Error> {
    if !text.starts_with(['[', '{', '"', '\'']) {
        return key
            .kind
            .read(key.path, text)
            .map_err(|error| place.blame(error));
    }
    let offset = place.span.start;
    let value = DeValue::parse(text).map_err(|error| syntax(&error, place, offset))?;
    read(key.path, key.kind, &value, &|span| {
        place.at(offset + span.start..offset + span.end)
    })
}

fn whole(name: &str, text: &str) -> Place {
    let source = Arc::new(Source {
        name: name.into(),
        text: text.into(),
    });
    Place {
        source,
        span: 0..text.len(),
    }
}

fn syntax(error: &toml::de::Error, place: &Place, offset: usize) -> Error {
    let span = error.span().unwrap_or(0..0);
    let place = place.at(offset + span.start..offset + span.end);
    let rest = place
        .source
        .text
        .get(place.span.start..)
        .unwrap_or_default();
    let help = if error.message().contains("duplicate") {
        "keep one of the two"
    } else if rest.starts_with("0X") {
        "write the prefix as `0x`; the digits may be in either case"
    } else if place.line().contains('\u{a0}') {
        "this line has a no-break space; replace it with a plain one"
    } else if rest.starts_with(['“', '”', '‘', '’']) {
        "replace the typographic quotes with straight ones"
    } else if place.source.text.contains('\0') {
        "this is not a text file; `neat init` writes a configuration to start from"
    } else {
        "write `key = value`, with words and sizes in quotes, as in `size = \"32KiB\"`"
    };
    place.blame(Error::input(format!("invalid TOML: {}", error.message())).with_help(help))
}

fn flatten(
    prefix: &str,
    table: &DeTable<'_>,
    file: &Place,
    settings: &mut Vec<Setting>,
) -> Result<(), Error> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(name, _)| name.span().start);
    for (name, value) in entries {
        let path = format!("{prefix}{}", name.get_ref());
        let blame_name = |error| file.at(name.span()).blame(error);
        match (keys::find(&path), value.get_ref()) {
            (Some(key), _) if settings.iter().any(|other| other.key.path == key.path) => {
                let error = Error::input(format!("`{path}` is set twice"));
                return Err(blame_name(error.with_help("keep one of the two")));
            }
            (Some(key), _) => {
                let place = Some(file.at(value.span()));
                let value = read(&path, key.kind, value, &|span| file.at(span))?;
                settings.push(Setting { key, value, place });
            }
            (None, DeValue::Table(inner)) if keys::within(&path).next().is_some() => {
                flatten(&format!("{path}."), inner, file, settings)?;
            }
            (None, DeValue::Table(_)) => return Err(blame_name(unknown_table(&path))),
            (None, _) => return Err(blame_name(keys::unknown(&path))),
        }
    }
    Ok(())
}

fn unknown_table(path: &str) -> Error {
    let tables = keys::all()
        .map(|key| key.table_and_name().0)
        .filter(|table| !table.is_empty());
    let help = match nearest(path, tables.chain(["uncached"])) {
        Some(near) => format!("did you mean `{near}`?"),
        None => "`neat init` writes a file with every table".into(),
    };
    Error::input(format!("unknown table `{}`", brief(path))).with_help(help)
}

type Locate<'a> = &'a dyn Fn(std::ops::Range<usize>) -> Place;

fn read(path: &str, kind: Kind, value: &Spanned<DeValue<'_>>, at: Locate) -> Result<Value, Error> {
    let place = at(value.span());
    let text = match (value.get_ref(), kind) {
        (DeValue::Array(items), Kind::Regions) if items.len() > MOST_REGIONS => {
            let error = Error::input(format!(
                "there are {} {} regions",
                items.len(),
                adjective(path)
            ));
            return Err(
                place.blame(error.with_help(format!("merge them into {MOST_REGIONS} or fewer")))
            );
        }
        (DeValue::Array(items), Kind::Regions) => {
            let regions = items.iter().map(|item| region(path, item, at));
            return regions.collect::<Result<_, _>>().map(Value::Regions);
        }
        (DeValue::Table(_), Kind::Regions) => {
            return Ok(Value::Regions(vec![region(path, value, at)?]));
        }
        (DeValue::String(text), _) => text.as_ref(),
        _ => place
            .source
            .text
            .get(place.span.clone())
            .unwrap_or_default(),
    };
    kind.read(path, text).map_err(|error| place.blame(error))
}

/// What the regions of the key `path` are.
pub(super) fn adjective(path: &str) -> String {
    path.trim_start_matches("classes.").replace('_', "-")
}

fn region(path: &str, item: &Spanned<DeValue<'_>>, at: Locate) -> Result<GivenRegion, Error> {
    let refuse = |span, message: String| {
        at(span).blame(Error::input(message).with_help("give each region a `base` and a `size`"))
    };
    let malformed = |fault| {
        let article = if path == "uncached" { "an" } else { "a" };
        refuse(
            item.span(),
            format!("{article} {} region {fault}", adjective(path)),
        )
    };
    let DeValue::Table(fields) = item.get_ref() else {
        return Err(malformed("is not a table"));
    };
    let (mut base, mut size) = (None, None);
    for (name, value) in fields {
        let field = format!("{path}.{}", brief(name.get_ref()));
        match name.get_ref().as_ref() {
            "base" => base = Some(read(&field, Kind::Address, value, at)?),
            "size" => size = Some(read(&field, Kind::Size(1, u64::MAX), value, at)?),
            _ => return Err(refuse(name.span(), format!("unknown key `{field}`"))),
        }
    }
    match (base, size) {
        (Some(Value::Address(base)), Some(Value::Size(size))) => Ok(GivenRegion {
            base,
            size,
            place: at(item.span()),
        }),
        (None, _) => Err(malformed("has no `base`")),
        _ => Err(malformed("has no `size`")),
    }
}
