//! The rules against recorded histories. The end-to-end tests trip each with a faulty server too.

mod each_rule;
mod recorder;
mod replies;
