//! vCard 2.1 to 4.0, as a table with a row for each card. Only the properties that a member list
//! needs are kept, so that photos take no memory and an oddity in another property stops nothing.

use std::io::BufRead;

use anyhow::{Result, ensure};
use encoding_rs::UTF_8;
use quoted_printable::ParseMode;

use super::lines::Lines;
use super::{Row, Sink};
use crate::address::JOINER;
use crate::charset::Charset;
use crate::limits;

const HEADER: [&str; 6] =
    ["Email", "Full name", "First name", "Middle name", "Last name", "Categories"];

pub fn is_vcard(start: &str) -> bool {
    start.trim_start().get(..11).is_some_and(|it| it.eq_ignore_ascii_case("BEGIN:VCARD"))
}

pub fn read(reader: impl BufRead, sink: Sink<'_>) -> Result<()> {
    sink(&Row::of(0, HEADER))?;
    let (mut lines, mut card) = (Lines::new(reader, limits::PASTED_LINE), None::<Card>);
    let mut property = None::<Property>;
    while let Some((number, line)) = lines.next()? {
        let line = str::from_utf8(line)?;
        if let Some(property) = &mut property
            && property.continues_with(line)
        {
            ensure!(property.value.len() <= limits::ROW, too_long(number));
            continue;
        }
        if let (Some(card), Some(property)) = (&mut card, property.take()) {
            card.add(&property);
            ensure!(card.addresses.len() <= limits::ROW, too_long(number));
        }
        let is_begin = is_vcard(line);
        if is_begin || line.trim_end().eq_ignore_ascii_case("END:VCARD") {
            card.take().map_or(Ok(()), |card| sink(&card.row()))?;
        }
        if is_begin {
            card = Some(Card { line: number, ..Card::default() });
        }
        property = Property::starting_with(line);
    }
    let line = card.map_or(0, |card| card.line);
    ensure!(line == 0, "the card on line {line} has no END:VCARD; export the contacts again");
    Ok(())
}

fn too_long(line: u32) -> String {
    format!("the card at line {line} is longer than the limit of 1 MiB; remove it")
}

struct Property {
    name: String,
    /// In capitals, such as `TYPE=HOME;PREF=1`.
    parameters: String,
    value: String,
}

impl Property {
    fn starting_with(line: &str) -> Option<Self> {
        let mut is_quoted = false;
        let (head, value) = line.split_once(|letter| {
            is_quoted ^= letter == '"';
            letter == ':' && !is_quoted
        })?;
        let head = head.to_ascii_uppercase();
        let (name, parameters) = head.split_once(';').unwrap_or((&head, ""));
        // Apple numbers related properties, as in `item1.EMAIL`.
        let name = name.rsplit('.').next().unwrap_or(name);
        ["EMAIL", "FN", "N", "CATEGORIES"].contains(&name).then(|| Self {
            name: name.to_owned(),
            parameters: parameters.to_owned(),
            value: value.to_owned(),
        })
    }

    fn is_quoted_printable(&self) -> bool {
        self.parameters.contains("QUOTED-PRINTABLE")
    }

    /// Adds the line to the value, if the value was folded onto it.
    fn continues_with(&mut self, line: &str) -> bool {
        if self.is_quoted_printable() && self.value.ends_with('=') {
            self.value.pop();
            self.value.push_str(line);
        } else if let Some(rest) = line.strip_prefix([' ', '\t']) {
            self.value.push_str(rest);
        } else {
            return false;
        }
        true
    }

    fn decoded(&self) -> String {
        if self.is_quoted_printable()
            && let Ok(bytes) = quoted_printable::decode(&self.value, ParseMode::Robust)
        {
            let name = self.parameters.split(';').find_map(|it| it.strip_prefix("CHARSET="));
            let charset = name.and_then(Charset::named).unwrap_or(Charset::Web(UTF_8));
            return charset.decode(&bytes).into_owned();
        }
        self.value.clone()
    }

    /// The parts between semicolons, without their escapes.
    fn parts(&self) -> Vec<String> {
        let (mut parts, mut part, value) = (Vec::new(), String::new(), self.decoded());
        let mut letters = value.chars();
        while let Some(letter) = letters.next() {
            match letter {
                ';' => parts.push(std::mem::take(&mut part)),
                '\\' => part.extend(letters.next().map(|it| if it == 'n' { ' ' } else { it })),
                _ => part.push(letter),
            }
        }
        parts.push(part);
        parts
    }
}

#[derive(Default)]
struct Card {
    line: u32,
    /// The preferred one comes first.
    addresses: String,
    has_preferred: bool,
    full_name: String,
    /// The last name, the first name and the middle name.
    name_parts: Vec<String>,
    categories: String,
}

impl Card {
    fn add(&mut self, property: &Property) {
        let parts = property.parts();
        let value = parts.join(";");
        match property.name.as_str() {
            "N" => self.name_parts = parts,
            "FN" => self.full_name = value,
            "CATEGORIES" => self.categories = value,
            _ if value.trim().is_empty() => {}
            _ => self.add_address(value, property.parameters.contains("PREF")),
        }
    }

    fn add_address(&mut self, address: String, is_preferred: bool) {
        if self.addresses.is_empty() {
            self.addresses = address;
        } else if is_preferred && !self.has_preferred {
            self.addresses = [&address, JOINER, &self.addresses].concat();
        } else {
            self.addresses.extend([JOINER, &address]);
        }
        self.has_preferred |= is_preferred;
    }

    fn row(&self) -> Row {
        let part = |at: usize| self.name_parts.get(at).map_or("", String::as_str);
        // A card must have a full name, so address books repeat the address where they know none.
        let full_name = if self.full_name.contains('@') { "" } else { &self.full_name };
        Row::of(
            self.line,
            [&self.addresses, full_name, part(1), part(2), part(0), &self.categories],
        )
    }
}
