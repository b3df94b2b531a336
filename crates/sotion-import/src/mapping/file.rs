//! A mapping as a JSON file, which people may edit.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Map, Value, json};

use super::Mapping;
use crate::limits;
use crate::text::{quoted, without_key};

const VERSION_KEY: &str = "sotion-import-mapping";
const VERSION: u64 = 1;

impl Mapping {
    pub fn read(path: &Path) -> Result<Self> {
        let read = || {
            let mut text = String::new();
            File::open(path)?.take(16 * limits::MIB as u64).read_to_string(&mut text)?;
            let mut keys: Map<_, _> = serde_json::from_str(text.trim_start_matches('\u{feff}'))
                .context("it is not a mapping, or its JSON is broken")?;
            match keys.remove(VERSION_KEY).and_then(|version| version.as_u64()) {
                Some(VERSION) => {}
                Some(2..) => bail!("a newer release wrote it; upgrade sotion-import"),
                _ => bail!("it is not a mapping; make one with --save-mapping"),
            }
            // A misspelt key must not let in those whom it was meant to keep out.
            let known = Self::default().keys()?;
            if let Some(key) = keys.keys().find(|key| !known.contains_key(*key)) {
                bail!("{} is not a key of a mapping; correct it", quoted(key));
            }
            Ok(serde_json::from_value(keys.into())?)
        };
        read().with_context(|| format!("cannot read the mapping {}", path.display()))
    }

    /// It replaces no file but a mapping.
    pub fn save(&self, path: &Path) -> Result<()> {
        let save = || {
            let is_free = !path.metadata().is_ok_and(|it| it.is_file() && it.len() > 0);
            ensure!(is_free || Self::read(path).is_ok(), "another file has that name");
            let mut keys = self.keys()?;
            keys.retain(|_, value| ![Value::Null, json!(false), json!([])].contains(value));
            keys.insert(VERSION_KEY.to_owned(), VERSION.into());
            let text = serde_json::to_string_pretty(&keys)? + "\n";
            Ok(fs::write(path, without_key(&text).as_bytes())?)
        };
        save().with_context(|| format!("cannot save the mapping as {}", path.display()))
    }

    fn keys(&self) -> serde_json::Result<Map<String, Value>> {
        serde_json::from_value(serde_json::to_value(self)?)
    }
}
