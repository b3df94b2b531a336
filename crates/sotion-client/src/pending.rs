//! What every generated builder is made of: an operation's input, until it is awaited.

use std::fmt;
use std::task::{Context, Poll};

use futures_util::future::BoxFuture;
use uuid::Uuid;

use crate::call::Rules;
use crate::types::Pagination;
use crate::{Client, Error, List, Reply, generated};

/// Implemented by the input of each operation.
pub trait Operation: Clone + Send + 'static {
    type Output;
    const RULES: Rules;

    fn send(
        self,
        call: generated::Client,
    ) -> impl Future<Output = Result<Reply<Self::Output>, Error>> + Send;
}

pub struct Pending<O: Operation> {
    pub input: O,
    client: Client,
    running: Option<BoxFuture<'static, Result<Reply<O::Output>, Error>>>,
}

impl<O: Operation> Pending<O> {
    pub fn new(client: &Client, input: O) -> Self {
        Self { input, client: client.clone(), running: None }
    }

    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<Result<Reply<O::Output>, Error>> {
        let start = || Box::pin(self.input.clone().send(self.client.call(O::RULES))) as _;
        self.running.get_or_insert_with(start).as_mut().poll(context)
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
