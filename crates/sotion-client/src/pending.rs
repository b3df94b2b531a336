//! What every generated builder is made of: an operation's input, until it is awaited.

use std::fmt;
use std::task::{Context, Poll};

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use sync_wrapper::SyncWrapper;
use uuid::Uuid;

use crate::call::Rules;
use crate::client::Client;
use crate::error::Error;
use crate::generated;
use crate::list::List;
use crate::reply::Reply;
use crate::types::Pagination;

/// Implemented by the input of each operation.
pub trait Operation: Clone + Send + 'static {
    type Output;
    const RULES: Rules;

    fn send(
        self,
        call: generated::Client,
    ) -> impl Future<Output = Result<Reply<Self::Output>, Error>> + Send;
}

/// Wrapped, so that a builder is `Sync` as well as `Send`.
type Running<T> = SyncWrapper<BoxFuture<'static, Result<Reply<T>, Error>>>;

pub struct Pending<O: Operation> {
    pub input: O,
    client: Client,
    running: Option<Running<O::Output>>,
}

impl<O: Operation> Pending<O> {
    pub fn new(client: &Client, input: O) -> Self {
        Self { input, client: client.clone(), running: None }
    }

    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<Result<Reply<O::Output>, Error>> {
        let start =
            || SyncWrapper::new(self.input.clone().send(self.client.call(O::RULES)).boxed());
        self.running.get_or_insert_with(start).get_mut().poll_unpin(context)
    }

    /// `turn` points the input at the page after a cursor, and `split` takes a page apart.
    pub fn into_list<T: 'static>(
        self,
        turn: fn(&mut O, Option<Uuid>),
        split: fn(O::Output) -> (Vec<T>, Pagination),
    ) -> List<T> {
        let Self { input, client, .. } = self;
        List::new(move |cursor| {
            let mut input = input.clone();
            turn(&mut input, cursor);
            let page = input.send(client.call(O::RULES));
            async move { Ok(page.await?.map(split)) }
        })
    }
}

impl<O: Operation + fmt::Debug> fmt::Debug for Pending<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.input.fmt(f)
    }
}
