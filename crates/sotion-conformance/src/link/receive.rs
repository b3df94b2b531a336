//! Turns what came of a call into a reply as it came, or the lack of one.

use std::error::Error as _;

use sotion_client::raw::Ending;
use sotion_client::{Error, ErrorKind, Head, Reply};
use tokio::time::Instant;

use crate::error::Stop;
use crate::history::RawReply;

pub fn receive<T>(
    outcome: &Result<Reply<T>, Error>,
    ending: Ending,
    sent_at: Instant,
) -> Result<RawReply, Stop> {
    let whole =
        |head: &Head, body| RawReply::new(head.status().as_u16(), head.headers(), body, sent_at);
    let mut reply = match outcome {
        Ok(reply) => whole(reply.head(), reply.body()),
        Err(error) => match (error.kind(), error.head().zip(error.body())) {
            (ErrorKind::ReplyTooLarge, _) => {
                let why = format!("{error}; check that the base URL leads to the API");
                return Err(Stop::Unresponsive(why));
            }
            // The client takes this header off a body that it has decoded.
            (ErrorKind::Undecodable, Some((head, _)))
                if head.headers().contains_key("content-encoding") =>
            {
                return Err(Stop::Unresponsive(error.to_string()));
            }
            (ErrorKind::Transport, _) | (_, None) => lost(error, sent_at),
            (_, Some((head, body))) => whole(head, body),
        },
    };
    if reply.is_cut_off() {
        reply = RawReply::lost("the connection closed in mid-reply".into(), false, sent_at);
    }
    reply.may_be_running = ending.may_be_running();
    Ok(reply)
}

fn lost(error: &Error, sent_at: Instant) -> RawReply {
    // The client's own advice would not name the harness's flags, so only the cause is taken.
    let root = std::iter::successors(error.source(), |cause| (*cause).source()).last();
    let what = if error.may_have_written() { "the connection broke" } else { "cannot connect" };
    let loss = root.map_or(error.to_string(), |root| format!("{what}: {root}"));
    let mut reply = RawReply::lost(loss, error.is_timeout(), sent_at);
    reply.was_sent = error.may_have_written();
    reply
}
