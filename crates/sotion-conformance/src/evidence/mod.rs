//! What the report shows of a failure: its requests, the reply at fault, and the ways to see it again.

pub mod curl;
pub mod reply;
pub mod reproduce;
