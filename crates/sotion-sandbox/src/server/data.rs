//! Reads and checks the members and groups that a sandbox starts with.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::api::is_valid_address;
use crate::api::limits::{MAX_GROUP_DESCRIPTION, MAX_GROUP_NAME};
use crate::error::Error;
use crate::store::{Cause, InitialGroup, InitialMember, Store};

const MAX_FILE_MIB: u64 = 64;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Data {
    pub groups: Vec<InitialGroup>,
    pub members: Vec<InitialMember>,
}

impl Data {
    /// Adds what `files` hold, and checks everything that needs no database.
    pub fn completed(mut self, files: &[PathBuf]) -> Result<Self, Error> {
        for path in files {
            let more =
                read(path).map_err(|cause| Error::Data(format!("{path:?}: {cause}").into()))?;
            self.groups.extend(more.groups);
            self.members.extend(more.members);
        }
        self.check().map_err(|cause| Error::Data(cause.into()))?;
        Ok(self)
    }

    pub fn store_in(self, store: &Store) -> Result<(), Error> {
        store.fill(&self.groups, &self.members).map_err(Error::Data)
    }

    fn check(&self) -> Result<(), String> {
        for InitialGroup { name, description, .. } in &self.groups {
            let described = description.as_ref().map_or(0, |text| text.chars().count());
            if !(1..=MAX_GROUP_NAME).contains(&name.chars().count())
                || described > MAX_GROUP_DESCRIPTION
            {
                return Err(format!(
                    "the group {name:?} needs a name of 1 to {MAX_GROUP_NAME} characters, and a \
                     description of up to {MAX_GROUP_DESCRIPTION}"
                ));
            }
        }
        match self.members.iter().find(|member| !is_valid_address(&member.email)) {
            Some(bad) => Err(format!("{:?} is not an address such as name@example.com", bad.email)),
            None => Ok(()),
        }
    }
}

fn read(path: &Path) -> Result<Data, Cause> {
    let (mut bytes, limit) = (Vec::new(), MAX_FILE_MIB << 20);
    if File::open(path)?.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        return Err(format!("it is larger than {MAX_FILE_MIB} MiB; split it into several").into());
    }
    let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    if !json.trim_ascii_start().starts_with(b"{") {
        return Err(r#"it must be a JSON object such as {"groups": […], "members": […]}"#.into());
    }
    // serde quotes an unknown key as it is.
    serde_json::from_slice(json)
        .map_err(|error| error.to_string().replace(char::is_control, "\u{fffd}").into())
}
