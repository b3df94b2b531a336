//! The layer beneath the types, for the other crates of this workspace. It may change in any release.

#[cfg(feature = "transport")]
mod calls;

#[cfg(feature = "transport")]
pub use self::calls::*;
pub use crate::envelope::Envelope;
pub use crate::gateway::Gateway;
pub use crate::spec::SPEC;
