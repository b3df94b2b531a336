//! What is shown of a finding: its requests, and the reply with the part at fault set apart.

mod abridge;
mod line;
mod names;
mod reply;
mod requests;

pub use self::line::{Line, shorten, title};
pub use self::reply::{FailedReply, reply};
pub use self::requests::{FailedRequest, requests, set_up};
