//! JSON Lines and JSON arrays, as a table whose header is the keys. One record is held at a time.

use std::cell::Cell;
use std::fmt;
use std::io::{self, BufRead, Read};

use anyhow::{Result, anyhow, ensure};
use foldhash::HashMap;
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde_json::Value;

use super::decode::Text;
use super::{Row, Sink};
use crate::limits;
use crate::text::quoted;
use crate::vocabulary::{is_address_header, is_json_wrapper};

type Fields = Vec<(String, String)>;

pub fn read(text: &Text, sink: Sink<'_>) -> Result<()> {
    // A key may first appear in the last record, so the header takes a pass of its own.
    let (mut columns, mut row) = (HashMap::<String, usize>::default(), Row::default());
    records(text.reader()?, &mut |line, fields| {
        for (key, _) in fields {
            if !columns.contains_key(&key) {
                row.push(&key);
                columns.insert(key, columns.len());
            }
        }
        ensure!(
            columns.len() <= limits::COLUMNS && row.size() <= limits::ROW,
            "by line {line} it has more than the limit of 16,384 keys, or 1 MiB of keys; remove some"
        );
        Ok(())
    })?;
    sink(&row)?;
    records(text.reader()?, &mut |line, fields| {
        let mut cells: Vec<_> =
            fields.iter().filter_map(|it| Some((*columns.get(&it.0)?, it))).collect();
        cells.sort_unstable();
        row.start(line);
        for (column, (key, value)) in cells {
            ensure!(column >= row.width(), "line {line} has {} twice; remove one", quoted(key));
            (row.width()..column).for_each(|_| row.push(""));
            row.push(value);
        }
        sink(&row)
    })
}

fn records(reader: impl BufRead, each: &mut dyn FnMut(u32, Fields) -> Result<()>) -> Result<()> {
    let position = Position { line: Cell::new(1), record_size: Cell::new(0) };
    let mut json = serde_json::Deserializer::from_reader(Counting(reader, &position));
    let mut walk = Walk { position: &position, each, failure: None };
    // `end` fails while another value follows.
    while json.end().is_err() {
        if let Err(error) = (Part { walk: &mut walk, level: Level::Top }).deserialize(&mut json) {
            return Err(walk.failure.unwrap_or_else(|| {
                anyhow!("its JSON cannot be read: {error}; fix it, or pass --format")
            }));
        }
    }
    Ok(())
}

struct Position {
    line: Cell<u32>,
    record_size: Cell<usize>,
}

/// Hands over a byte at a time, so that the position is that of the parser.
struct Counting<'a, R>(R, &'a Position);

impl<R: BufRead> Read for Counting<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(reader, Position { line, record_size }) = self;
        let (Some(slot), Some(&byte)) = (buffer.first_mut(), reader.fill_buf()?.first()) else {
            return Ok(0);
        };
        if record_size.replace(record_size.get() + 1) > limits::ROW {
            return Err(io::Error::other("a record is longer than the limit of 1 MiB"));
        }
        reader.consume(1);
        line.set(line.get() + u32::from(byte == b'\n'));
        *slot = byte;
        Ok(1)
    }
}

struct Walk<'a> {
    position: &'a Position,
    each: &'a mut dyn FnMut(u32, Fields) -> Result<()>,
    /// An error of `each`, which serde could carry only as text.
    failure: Option<anyhow::Error>,
}

#[derive(Clone, Copy, PartialEq)]
enum Level {
    Top,
    Item,
}

struct Part<'a, 'b> {
    walk: &'a mut Walk<'b>,
    level: Level,
}

impl Part<'_, '_> {
    fn emit<E: de::Error>(self, line: u32, fields: Fields) -> Result<(), E> {
        self.walk.position.record_size.set(0);
        (self.walk.each)(line, fields).map_err(|failure| {
            self.walk.failure = Some(failure);
            E::custom("stopped")
        })
    }
}

impl<'de> DeserializeSeed<'de> for Part<'_, '_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Part<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object for each member, or an address")
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_str<E: de::Error>(self, address: &str) -> Result<(), E> {
        let line = self.walk.position.line.get();
        self.emit(line, vec![("email".to_owned(), address.to_owned())])
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        if self.level == Level::Item {
            return Err(de::Error::invalid_type(de::Unexpected::Seq, &self));
        }
        while items.next_element_seed(Part { walk: self.walk, level: Level::Item })?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let (line, mut fields) = (self.walk.position.line.get(), Fields::new());
        let mut is_wrapper = false;
        let has_addresses = |list: &Value| list.is_array() && list.to_string().contains('@');
        let is_member = |fields: &Fields| fields.iter().any(|(key, _)| is_address_header(key));
        while let Some(key) = map.next_key::<String>()? {
            let may_wrap = self.level == Level::Top && is_json_wrapper(&key);
            if may_wrap && !is_member(&fields) {
                map.next_value_seed(Part { walk: self.walk, level: Level::Top })?;
                is_wrapper = true;
            } else {
                let value = map.next_value()?;
                is_wrapper |= may_wrap && has_addresses(&value);
                flatten(key, value, &mut fields);
            }
        }
        match is_wrapper {
            false => self.emit(line, fields),
            true if is_member(&fields) => {
                self.walk.failure = Some(anyhow!(
                    "line {line} has an address beside a list of others; remove one of the two"
                ));
                Err(de::Error::custom("stopped"))
            }
            true => Ok(()),
        }
    }
}

fn flatten(key: String, value: Value, fields: &mut Fields) {
    match value {
        Value::Object(inner) => {
            inner.into_iter().for_each(|(name, it)| flatten(format!("{key}.{name}"), it, fields));
        }
        Value::String(text) => fields.push((key, text)),
        Value::Null => fields.push((key, String::new())),
        other => fields.push((key, other.to_string())),
    }
}
