//! vCard 2.1 to 4.0, as a table with a row for each card. Only the properties that a member list
//! needs are kept, so that photos take no memory and an oddity in another property stops nothing.

use std::io::BufRead;

use anyhow::{Context, Result, ensure};
use encoding_rs::UTF_8;
use quoted_printable::ParseMode;

use super::lines::Lines;
use super::{Row, Sink};
use crate::address::JOINER;
use crate::charset::Charset;
use crate::limits;
use crate::tags;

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
            card.add(&property)?;
            ensure!(card.size <= limits::ROW, too_long(number));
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

    /// Gives `None` if its bytes are not in the encoding that it names.
    fn decoded(&self) -> Option<String> {
        if self.is_quoted_printable()
            && let Ok(bytes) = quoted_printable::decode(&self.value, ParseMode::Robust)
        {
            let name = self.parameters.split(';').find_map(|it| it.strip_prefix("CHARSET="));
            let charset = name.and_then(Charset::named).unwrap_or(Charset::Web(UTF_8));
            return charset.decode(&bytes).map(String::from);
        }
        Some(self.value.clone())
    }

    /// The parts between separators, without their escapes.
    fn parts(&self, separator: char) -> Option<Vec<String>> {
        let (mut parts, mut part, value) = (Vec::new(), String::new(), self.decoded()?);
        let unescaped = |letter| if matches!(letter, 'n' | 'N') { ' ' } else { letter };
        let mut letters = value.chars();
        while let Some(letter) = letters.next() {
            match letter {
                '\\' => part.extend(letters.next().map(unescaped)),
                _ if letter == separator => parts.push(std::mem::take(&mut part)),
                _ => part.push(letter),
            }
        }
        parts.push(part);
        Some(parts)
    }

    /// The lowest rank is preferred. Before version 4.0, a preference has no number.
    fn rank(&self) -> u32 {
        let number = self.parameters.split(';').find_map(|it| it.strip_prefix("PREF="));
        let unnumbered = if self.parameters.contains("PREF") { 1 } else { u32::MAX };
        number.and_then(|it| it.trim_matches('"').parse().ok()).unwrap_or(unnumbered)
    }
}

#[derive(Default)]
struct Card {
    line: u32,
    size: usize,
    /// Each with its rank.
    addresses: Vec<(u32, String)>,
    full_name: String,
    /// The last name, the first name and the middle name.
    name_parts: Vec<String>,
    categories: Vec<String>,
}

impl Card {
    fn add(&mut self, property: &Property) -> Result<()> {
        let separator = if property.name == "CATEGORIES" { ',' } else { ';' };
        let parts = property.parts(separator).with_context(|| {
            format!("the card on line {} is not in its CHARSET; export it as UTF-8", self.line)
        })?;
        let value = parts.join(";");
        self.size += value.len() + 1;
        match property.name.as_str() {
            "N" => self.name_parts = parts,
            "FN" => self.full_name = value,
            _ if value.trim().is_empty() => {}
            "CATEGORIES" => self.categories.extend(parts),
            _ => self.addresses.push((property.rank(), value)),
        }
        Ok(())
    }

    fn row(mut self) -> Row {
        self.addresses.sort_by_key(|(rank, _)| *rank);
        let addresses = Vec::from_iter(self.addresses.into_iter().map(|it| it.1)).join(JOINER);
        let part = |at: usize| self.name_parts.get(at).map_or("", String::as_str);
        // A card must have a full name, so address books repeat the address where they know none.
        let full_name = if self.full_name.contains('@') { "" } else { &self.full_name };
        let categories = tags::join(self.categories.iter().map(|name| name.trim()));
        Row::of(self.line, [&addresses, full_name, part(1), part(2), part(0), &categories])
    }
}
