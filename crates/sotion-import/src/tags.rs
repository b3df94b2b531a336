//! The groups that rows name. Each combination of groups is kept once, since it needs bulk calls of
//! its own.

use anyhow::{Context, Result, ensure};
use foldhash::HashMap;
use serde_json::Value;

use crate::address::JOINER;
use crate::limits;
use crate::text::trim;
use crate::vocabulary::is_no_text;

/// The names in a cell: a JSON array, or text between commas, semicolons, bars or line ends. Quotes
/// keep a name together that has such a separator in it.
pub fn split(cell: &str) -> Vec<String> {
    let name_of = |item: &Value| item.as_str().or(item["name"].as_str()).map(str::to_owned);
    let items = serde_json::from_str::<Vec<Value>>(cell).ok();
    let from_json = items.and_then(|items| items.iter().map(name_of).collect());
    let names: Vec<String> = from_json.unwrap_or_else(|| {
        let (cell, mut is_quoted) = (cell.replace(JOINER, ","), false);
        let pieces = cell.split(|letter| {
            is_quoted ^= letter == '"';
            is_separator(letter) && !is_quoted
        });
        pieces.map(|piece| unquoted(trim(piece))).collect()
    });
    let names = names.iter().map(|name| trim(name).to_owned());
    names.filter(|name| !name.is_empty() && !is_no_text(name)).collect()
}

/// Whether `split` may find more than one name.
pub fn are_several(cell: &str) -> bool {
    cell.contains(is_separator)
}

/// Writes names so that `split` finds them again.
pub fn join<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let written = names.map(|name| {
        if name.contains(is_separator) || name.contains('"') {
            format!("\"{}\"", name.replace('"', "\"\""))
        } else {
            name.to_owned()
        }
    });
    written.collect::<Vec<_>>().join(", ")
}

fn is_separator(letter: char) -> bool {
    matches!(letter, ',' | ';' | '|' | '\n')
}

fn unquoted(piece: &str) -> String {
    match piece.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(inside) => inside.replace("\"\"", "\""),
        None => piece.to_owned(),
    }
}

/// The id of a combination of groups. The default is the one with no groups.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Combination(u16);

pub struct Tags {
    names: Vec<String>,
    name_positions: HashMap<String, usize>,
    /// Sorted positions in `names`.
    combinations: Vec<Vec<usize>>,
    known: HashMap<Vec<usize>, Combination>,
}

impl Default for Tags {
    fn default() -> Self {
        Self {
            names: Vec::new(),
            name_positions: HashMap::default(),
            combinations: vec![Vec::new()],
            known: HashMap::from_iter([(Vec::new(), Combination::default())]),
        }
    }
}

impl Tags {
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Positions in `names`.
    pub fn positions(&self, combination: Combination) -> &[usize] {
        &self.combinations[usize::from(combination.0)]
    }

    pub fn add(&mut self, to: Combination, names: &[String]) -> Result<Combination> {
        let mut positions = Vec::new();
        for name in names {
            let position = *self.name_positions.entry(name.clone()).or_insert(self.names.len());
            if position == self.names.len() {
                self.names.push(name.clone());
            }
            positions.push(position);
        }
        ensure!(
            self.names.len() <= limits::GROUPS,
            "it names more than the limit of 1,000 groups; check --group-column"
        );
        self.with(to, positions)
    }

    pub fn union(&mut self, one: Combination, other: Combination) -> Result<Combination> {
        self.with(one, self.positions(other).to_vec())
    }

    fn with(&mut self, base: Combination, mut positions: Vec<usize>) -> Result<Combination> {
        positions.extend(self.positions(base));
        positions.sort_unstable();
        positions.dedup();
        if let Some(known) = self.known.get(&positions) {
            return Ok(*known);
        }
        let number = u16::try_from(self.combinations.len()).ok().context(
            "its rows have more than the limit of 65,535 combinations of groups; split it",
        )?;
        self.known.insert(positions.clone(), Combination(number));
        self.combinations.push(positions);
        Ok(Combination(number))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_found_as_vendors_join_them() {
        for cell in [
            "VIP,Early bird",
            " VIP ; Early bird ;",
            "VIP|0|Early bird",
            "VIP ::: Early bird",
            r#""VIP","Early bird""#,
            r#"["VIP", "Early bird"]"#,
            r#"[{"id": 1, "name": "VIP"}, {"name": "Early bird"}]"#,
        ] {
            assert_eq!(split(cell), ["VIP", "Early bird"], "{cell}");
        }
    }

    #[test]
    fn joined_names_come_apart_again() {
        let names = ["Gold, yearly", "The \"inner\" circle", "a|b", "Plain"];
        assert_eq!(split(&join(names.into_iter())), names);
    }
}
