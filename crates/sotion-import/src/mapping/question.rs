//! Something about a list that only the user can settle.

use anyhow::Result;
use clap::Parser;

use super::Mapping;
use crate::text::shell_flag;

pub struct Question {
    /// What was found and in how many rows, ending with the question itself.
    pub text: String,
    pub samples: Vec<String>,
    /// The first is the suggested one.
    pub answers: Vec<Answer>,
}

/// An answer is nothing but flags, so that a terminal and a script cannot get different results.
pub struct Answer {
    pub text: String,
    flags: Vec<(&'static str, Option<String>)>,
}

impl Answer {
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), flags: Vec::new() }
    }

    pub fn flag(mut self, flag: &'static str, value: impl Into<String>) -> Self {
        self.flags.push((flag, Some(value.into())));
        self
    }

    pub fn switch(mut self, flag: &'static str) -> Self {
        self.flags.push((flag, None));
        self
    }

    /// The flags, quoted for a shell.
    pub fn as_typed(&self) -> String {
        let flags = self.flags.iter().map(|(flag, value)| match value {
            Some(value) => shell_flag(flag, value),
            None => (*flag).to_owned(),
        });
        Vec::from_iter(flags).join(" ")
    }

    pub fn mapping(&self) -> Result<Mapping> {
        let flags = self.flags.iter().map(|(flag, value)| match value {
            Some(value) => format!("{flag}={value}"),
            None => (*flag).to_owned(),
        });
        Ok(Mapping::try_parse_from(["sotion-import".to_owned()].into_iter().chain(flags))?)
    }
}
