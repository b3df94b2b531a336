//! JSON Lines and JSON arrays, as a table whose header is the keys. One record is held at a time.

use std::cell::Cell;
use std::fmt;
use std::io::{self, BufRead, Read};

use anyhow::{Result, anyhow, bail, ensure};
use foldhash::HashMap;
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::Value;

use super::decode::Text;
use super::{Row, Sink};
use crate::limits;
use crate::text::{quoted, some_of};
use crate::vocabulary::{is_address_header, is_json_wrapper, mentions_denial};

type Fields = Vec<(String, String)>;

pub struct Json {
    pub text: Text,
    /// The keys that lead to the list of people. It has none if the records are not wrapped.
    path: Vec<String>,
    header: Row,
    columns: HashMap<String, usize>,
}

impl Json {
    /// `wanted` names one of several lists, by its keys with dots between them.
    pub fn open(text: Text, wanted: Option<&str>) -> Result<Self> {
        let path = path_to_list(&text, wanted)?;
        // A key may first appear in the last record, so the header takes a pass of its own.
        let (mut columns, mut header) = (HashMap::<String, usize>::default(), Row::default());
        records(&text, &path, &mut |line, fields| {
            for (key, _) in fields {
                if !columns.contains_key(&key) {
                    header.push(&key);
                    columns.insert(key, columns.len());
                }
            }
            ensure!(
                columns.len() <= limits::COLUMNS && header.size() <= limits::ROW,
                "by line {line} it has more than the limit of 16,384 keys, or 1 MiB of keys; \
                 remove some"
            );
            Ok(())
        })?;
        Ok(Self { text, path, header, columns })
    }

    pub fn read(&self, sink: Sink<'_>) -> Result<()> {
        let mut row = self.header.clone();
        sink(&row)?;
        records(&self.text, &self.path, &mut |line, fields| {
            let mut cells: Vec<_> =
                fields.iter().filter_map(|it| Some((*self.columns.get(&it.0)?, it))).collect();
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
}

/// Looks in the file's first object for arrays with addresses in them.
fn path_to_list(text: &Text, wanted: Option<&str>) -> Result<Vec<String>> {
    let position = Position::default();
    let mut json = serde_json::Deserializer::from_reader(Counting(text.reader()?, &position));
    let mut search = Search { position: &position, path: vec![], lists: vec![], is_member: false };
    // Whatever is wrong with the file comes up again when its records are read.
    let _ = (&mut search).deserialize(&mut json);
    let Search { mut lists, is_member, .. } = search;
    if is_member || json.end().is_err() {
        // An array in one person's record is about that person, unless its key says otherwise.
        lists.retain(|path| path.iter().all(|key| is_json_wrapper(key)));
    }
    ensure!(
        !is_member || lists.is_empty(),
        "line 1 has an address beside a list of others; remove one of the two"
    );
    let all = some_of(lists.iter().map(|path| quoted(&path.join("."))));
    lists.retain(|path| wanted.is_none_or(|wanted| path.join(".") == wanted));
    match (&lists[..], wanted) {
        ([], None) => Ok(Vec::new()),
        ([], Some(wanted)) => bail!("it has no list {}; check --sheet", quoted(wanted)),
        ([path], _) if wanted.is_some() || !mentions_denial(&path.join(" ")) => Ok(path.clone()),
        _ => bail!("it has addresses under {all}; name the list of members with --sheet"),
    }
}

fn records(
    text: &Text,
    path: &[String],
    each: &mut dyn FnMut(u32, Fields) -> Result<()>,
) -> Result<()> {
    let position = Position::default();
    let mut json = serde_json::Deserializer::from_reader(Counting(text.reader()?, &position));
    let mut walk = Walk { position: &position, each, failure: None };
    loop {
        // `end` fails while another value follows.
        let read = match json.end() {
            Ok(()) => return Ok(()),
            Err(error) if error.is_io() => Err(error),
            Err(_) => Part { walk: &mut walk, path, is_item: false }.deserialize(&mut json),
        };
        match (read, walk.failure.take()) {
            (Ok(()), _) => {}
            (_, Some(failure)) => return Err(failure),
            (Err(error), _) if error.is_io() => return Err(io::Error::from(error).into()),
            (Err(error), _) => bail!("its JSON cannot be read: {error}; fix it, or pass --format"),
        }
    }
}

#[derive(Default)]
struct Position {
    line_ends: Cell<u32>,
    at_signs: Cell<usize>,
    /// The bytes of the current record. It is negative while a value is passed over.
    record_size: Cell<isize>,
}

impl Position {
    /// A value that is passed over takes no memory, and so may have any size.
    fn passing_over<T>(&self, pass: impl FnOnce() -> T) -> T {
        self.record_size.set(isize::MIN);
        let passed = pass();
        self.record_size.set(0);
        passed
    }
}

/// Hands over a byte at a time, so that the position is that of the parser.
struct Counting<'a, R>(R, &'a Position);

impl<R: BufRead> Read for Counting<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(reader, Position { line_ends, at_signs, record_size }) = self;
        let (Some(slot), Some(&byte)) = (buffer.first_mut(), reader.fill_buf()?.first()) else {
            return Ok(0);
        };
        if record_size.replace(record_size.get() + 1) > limits::ROW as isize {
            let line = line_ends.get() + 1;
            let why = format!("the record on line {line} is over the limit of 1 MiB; shorten it");
            return Err(io::Error::other(why));
        }
        reader.consume(1);
        line_ends.set(line_ends.get() + u32::from(byte == b'\n'));
        at_signs.set(at_signs.get() + usize::from(byte == b'@'));
        *slot = byte;
        Ok(1)
    }
}

struct Search<'a> {
    position: &'a Position,
    path: Vec<String>,
    lists: Vec<Vec<String>>,
    /// Whether the outermost object has an address of its own.
    is_member: bool,
}

impl<'de> DeserializeSeed<'de> for &mut Search<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Search<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_bool<E: de::Error>(self, _: bool) -> Result<(), E> {
        Ok(())
    }

    fn visit_i64<E: de::Error>(self, _: i64) -> Result<(), E> {
        Ok(())
    }

    fn visit_u64<E: de::Error>(self, _: u64) -> Result<(), E> {
        Ok(())
    }

    fn visit_f64<E: de::Error>(self, _: f64) -> Result<(), E> {
        Ok(())
    }

    fn visit_str<E: de::Error>(self, _: &str) -> Result<(), E> {
        self.is_member |= matches!(&self.path[..], [key] if is_address_header(key));
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<(), A::Error> {
        if self.path.is_empty() {
            return Ok(());
        }
        let before = self.position.at_signs.get();
        self.position.passing_over(|| IgnoredAny.visit_seq(items))?;
        if self.position.at_signs.get() > before && self.lists.len() < limits::DISTINCT_VALUES {
            self.lists.push(self.path.clone());
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key()? {
            self.path.push(key);
            map.next_value_seed(&mut *self)?;
            self.path.pop();
        }
        Ok(())
    }
}

struct Walk<'a> {
    position: &'a Position,
    each: &'a mut dyn FnMut(u32, Fields) -> Result<()>,
    /// An error of `each`, which serde could carry only as text.
    failure: Option<anyhow::Error>,
}

struct Part<'a, 'b> {
    walk: &'a mut Walk<'b>,
    /// The keys that are left between this value and the list.
    path: &'a [String],
    is_item: bool,
}

impl Part<'_, '_> {
    fn line(&self) -> u32 {
        self.walk.position.line_ends.get() + 1
    }

    fn finish<E: de::Error>(self, result: Result<()>) -> Result<(), E> {
        self.walk.position.record_size.set(0);
        self.walk.failure = result.err();
        if self.walk.failure.is_some() { Err(E::custom("stopped")) } else { Ok(()) }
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
        let line = self.line();
        let result = (self.walk.each)(line, vec![("email".to_owned(), address.to_owned())]);
        self.finish(result)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        if self.is_item {
            return Err(de::Error::invalid_type(de::Unexpected::Seq, &self));
        }
        let walk = self.walk;
        while items.next_element_seed(Part { walk, path: &[], is_item: true })?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let (line, mut fields, mut has_list) = (self.line(), Fields::new(), false);
        while let Some(key) = map.next_key::<String>()? {
            match self.path {
                [] => flatten(key, map.next_value()?, &mut fields),
                [next, path @ ..] if *next == key => {
                    map.next_value_seed(Part { walk: self.walk, path, is_item: false })?;
                    has_list = true;
                }
                _ => drop(self.walk.position.passing_over(|| map.next_value::<IgnoredAny>())?),
            }
        }
        let result = match self.path {
            [] => (self.walk.each)(line, fields),
            _ if has_list => Ok(()),
            [key, ..] => Err(anyhow!("line {line} lacks the list {}; remove it", quoted(key))),
        };
        self.finish(result)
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
