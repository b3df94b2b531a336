//! Lets `sotion-import` record each write before it is sent.

use std::fmt;

use uuid::Uuid;

use super::outcome::Changes;
use crate::types::NewMember;

/// A request that is about to be sent.
#[derive(Debug)]
pub enum Intent<'a> {
    /// A bulk call with these members.
    Create(&'a [&'a NewMember]),
    /// One change to an existing member, with the values that it replaces.
    Update(&'a NewMember, Uuid, &'a Changes),
}

/// It says whether the request may be sent.
pub struct Recorder(pub Box<dyn Fn(Intent<'_>) -> bool + Send + Sync>);

impl fmt::Debug for Recorder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Recorder")
    }
}
