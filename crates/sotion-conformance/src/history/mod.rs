//! Plain data: what was sent, what came back, and what the views show.

mod audit;
mod binding;
mod body;
mod edit;
mod exchange;
mod fields;
mod reply;
mod round;
mod sent;
mod trace;
pub mod traits;
mod trigger;
mod views;

pub use self::audit::{Audit, Record};
pub use self::binding::{Binding, BoundAddress};
pub use self::edit::Edit;
pub use self::exchange::{Comparison, Exchange, Pair, Status};
pub use self::fields::{Field, is_lawful_email, is_lawful_name, is_lawful_paid, seconds_of};
pub use self::reply::RawReply;
pub use self::round::{Copies, Round};
pub use self::sent::{Origin, Sent, SentItem, normalized};
pub use self::trace::{Done, Event, Purpose, Trace};
pub use self::trigger::Trigger;
pub use self::views::{FailedRead, Listing, Reading, Row, Sighting, View, Views, id_of};
pub use crate::case::{Model, Prior, Site};
