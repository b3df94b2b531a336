//! Lists that follow the cursors.

use std::collections::HashSet;
use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_util::future::BoxFuture;
use futures_util::{Stream, StreamExt, TryStreamExt};
use uuid::Uuid;

use crate::error::{Error, ErrorKind};
use crate::lenient::Oddity;
use crate::reply::Reply;
use crate::types::Pagination;

/// A server may filter a page down to nothing, but not for ever.
const MAX_EMPTY_PAGES: u32 = 100;
/// Keeps a long list whose every row is odd from filling the memory.
const MAX_ODDITIES: usize = 1000;

type Page<T> = Result<Reply<(Vec<T>, Pagination)>, Error>;

/// A [`Stream`] of rows that fetches pages as they are needed.
///
/// It ends after its first error. A cursor that loops, or is missing though more rows are
/// promised, is an [`ErrorKind::Undecodable`]. So are rows that lack a required field, such as
/// their id: that error comes last, after every row that can be read.
#[must_use = "a list sends nothing until it is read"]
pub struct List<T> {
    fetch: Box<dyn Fn(Option<Uuid>) -> BoxFuture<'static, Page<T>> + Send>,
    pending: Option<BoxFuture<'static, Page<T>>>,
    rows: std::vec::IntoIter<T>,
    cursor: Option<Uuid>,
    seen_cursors: HashSet<Uuid>,
    empty_pages: u32,
    finished: bool,
    oddities: Vec<Oddity>,
    unreadable_rows: usize,
}

impl<T> List<T> {
    pub(crate) fn new<F: Future<Output = Page<T>> + Send + 'static>(
        fetch: impl Fn(Option<Uuid>) -> F + Send + 'static,
    ) -> Self {
        Self {
            fetch: Box::new(move |after| Box::pin(fetch(after))),
            pending: None,
            rows: Vec::new().into_iter(),
            cursor: None,
            seen_cursors: HashSet::new(),
            empty_pages: 0,
            finished: false,
            oddities: Vec::new(),
            unreadable_rows: 0,
        }
    }

    /// The next row, or `None` at the end.
    pub async fn next(&mut self) -> Option<Result<T, Error>> {
        StreamExt::next(self).await
    }

    /// Every remaining row, in memory.
    pub async fn all(self) -> Result<Vec<T>, Error> {
        self.try_collect().await
    }

    /// Fetches one page with one call, for those who want its headers or count their requests.
    /// After an error, it asks for the same page again.
    pub async fn next_page(&mut self) -> Option<Result<Reply<Vec<T>>, Error>> {
        poll_fn(|context| self.poll_page(context)).await
    }

    /// What was odd in the rows streamed so far, up to 1,000 entries. Each path is within its page.
    pub fn oddities(&self) -> &[Oddity] {
        &self.oddities
    }

    /// Starts after this `nextCursor`, not at the first row.
    pub fn after(self, cursor: Uuid) -> Self {
        Self { cursor: Some(cursor), ..self }
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.finished
    }

    fn poll_page(
        &mut self,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Reply<Vec<T>>, Error>>> {
        if self.finished {
            return Poll::Ready(None);
        }
        let pending = self.pending.get_or_insert_with(|| (self.fetch)(self.cursor));
        let page = ready!(pending.as_mut().poll(context));
        self.pending = None;
        Poll::Ready(Some(page.and_then(|page| {
            let (rows, pagination) = &page.value;
            match self.advance(pagination, rows.is_empty()) {
                Ok(()) => Ok(page.map(|(rows, _)| rows)),
                Err(why) => {
                    let message = format!("the list cannot be followed to its end: {why}");
                    Err(Error::in_reply(ErrorKind::Undecodable, message, page))
                }
            }
        })))
    }

    fn advance(&mut self, pagination: &Pagination, empty: bool) -> Result<(), &'static str> {
        self.empty_pages = if empty { self.empty_pages + 1 } else { 0 };
        match pagination.next_cursor {
            _ if !pagination.has_more => self.finished = true,
            None => return Err("more rows are promised, but no cursor is given"),
            Some(_) if self.empty_pages > MAX_EMPTY_PAGES => return Err("its pages stay empty"),
            Some(next) if !self.seen_cursors.insert(next) => return Err("its cursor loops"),
            Some(next) => self.cursor = Some(next),
        }
        Ok(())
    }
}

// No row is ever pinned.
impl<T> Unpin for List<T> {}

impl<T> Stream for List<T> {
    type Item = Result<T, Error>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        loop {
            if let Some(row) = self.rows.next() {
                return Poll::Ready(Some(Ok(row)));
            }
            match ready!(self.poll_page(context)) {
                None if self.unreadable_rows == 0 => return Poll::Ready(None),
                None => {
                    let rows = std::mem::take(&mut self.unreadable_rows);
                    let message = format!(
                        "{rows} of the list's rows lack a required field, and were left out; read \
                         it row by row to get the others, and see `List::oddities` for these"
                    );
                    return Poll::Ready(Some(Err(Error::new(ErrorKind::Undecodable, message))));
                }
                Some(Ok(page)) => {
                    let dropped = page.oddities.iter().filter(|one| one.is_dropped_row());
                    self.unreadable_rows += dropped.count();
                    let room = MAX_ODDITIES - self.oddities.len();
                    self.oddities.extend(page.oddities.into_iter().take(room));
                    self.rows = page.value.into_iter();
                }
                Some(Err(error)) => {
                    (self.finished, self.unreadable_rows) = (true, 0);
                    return Poll::Ready(Some(Err(error)));
                }
            }
        }
    }
}

impl<T> std::fmt::Debug for List<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("List").field("cursor", &self.cursor).finish_non_exhaustive()
    }
}
