//! Turns what came of a call into a reply as it came, or the lack of one.

use std::error::Error as _;
use std::time::Instant;

use sotion_client::{Error, ErrorKind, Head, Reply};

use crate::error::Stop;
use crate::model::RawReply;

/// `learn` gets the head of any reply that came to its end.
pub fn receive<T>(
    outcome: Result<Reply<T>, Error>,
    sent_at: Instant,
    learn: impl FnOnce(&Head),
) -> Result<RawReply, Stop> {
    let (head, body) = match &outcome {
        Ok(reply) => (reply.head(), reply.body()),
        Err(error) => match (error.kind(), error.head().zip(error.body())) {
            (ErrorKind::ReplyTooLarge, _) => {
                let why = format!("{error}; check that the base URL leads to the API");
                return Err(Stop::Unresponsive(why));
            }
            (ErrorKind::Transport, _) | (_, None) => return Ok(lost(error, sent_at)),
            (_, Some(whole)) => whole,
        },
    };
    learn(head);
    let reply = RawReply::new(head, body, sent_at);
    Ok(match reply.is_cut_off() {
        true => RawReply::lost("the connection closed in mid-reply".into(), false, sent_at),
        false => reply,
    })
}

fn lost(error: &Error, sent_at: Instant) -> RawReply {
    let root = std::iter::successors(error.source(), |cause| (*cause).source()).last();
    let loss = root.map_or(error.to_string(), |root| format!("{error} ({root})"));
    let mut reply = RawReply::lost(loss, error.is_timeout(), sent_at);
    reply.was_sent = error.may_have_written();
    reply
}
