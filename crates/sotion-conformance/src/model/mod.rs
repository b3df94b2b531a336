//! Plain data: what was sent, what came back, and what the site holds.

mod exchange;
mod fields;
mod readback;
mod reply;
mod round;
mod sent;
mod site;
mod trigger;

pub use self::exchange::{Exchange, Pair, Status};
pub use self::fields::{is_lawful_name, is_lawful_paid};
pub use self::readback::{GroupView, Readback, Row, id_of};
pub use self::reply::RawReply;
pub use self::round::{Copies, Purpose, Round};
pub use self::sent::{Sent, SentItem, Site, normalized};
pub use self::site::{Model, Prior};
pub use self::trigger::Trigger;
