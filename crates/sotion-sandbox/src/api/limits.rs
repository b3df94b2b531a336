//! The API's limits. They are not read from the spec, or a slip there would pass on both sides. A
//! test in the workspace compares the two.

pub const MAX_BATCH: usize = 500;
pub const MAX_GROUP_NAME: usize = 100;
pub const MAX_GROUP_DESCRIPTION: usize = 500;
pub const DEFAULT_PAGE: u32 = 50;
pub const MAX_PAGE: u32 = 100;
pub const MAX_ACTIVE_WEBHOOKS: usize = 10;
/// Login links in a minute.
pub const LINKS_FOR_A_MEMBER: u32 = 5;
pub const LINKS_FOR_A_SITE: u32 = 50;
