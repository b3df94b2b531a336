//! Reads a list page by page, with an import's patience.

use tokio::sync::Mutex;

use super::job::Job;
use crate::client::Client;
use crate::error::{Error, ErrorKind};
use crate::list::List;
use crate::reply::Reply;
use crate::retry::RetryPolicy;

type Open<T> = Box<dyn Fn(&Client) -> List<T> + Send + Sync>;

pub struct Pages<T> {
    open: Open<T>,
    /// Locked, so that each attempt can borrow it anew.
    list: Option<Mutex<List<T>>>,
    pub read: usize,
    pub is_finished: bool,
}

impl<T: Send> Pages<T> {
    pub fn new(open: impl Fn(&Client) -> List<T> + Send + Sync + 'static) -> Self {
        Self { open: Box::new(open), list: None, read: 0, is_finished: false }
    }

    pub async fn next(&mut self, job: &Job) -> Result<Option<Vec<T>>, Error> {
        if self.is_finished {
            return Ok(None);
        }
        Ok(Some(self.next_with(job, job.retry).await?.into_inner()))
    }

    /// For a list that is not finished.
    pub async fn next_with(
        &mut self,
        job: &Job,
        retry: RetryPolicy,
    ) -> Result<Reply<Vec<T>>, Error> {
        let list = self.list.get_or_insert_with(|| Mutex::new((self.open)(&job.client)));
        let shared = &*list;
        let read = || async move {
            let page = shared.lock().await.next_page().await;
            page.ok_or_else(|| Error::new(ErrorKind::Undecodable, "the list has no more pages"))?
        };
        let page = job.call_with(retry, read).await?;
        self.read += 1;
        self.is_finished = list.get_mut().is_finished();
        Ok(page)
    }
}
