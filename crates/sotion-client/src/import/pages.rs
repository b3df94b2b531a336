//! Reads a list page by page, with an import's patience.

use tokio::sync::Mutex;

use super::job::Job;
use crate::{Client, Error, List};

type Open<T> = Box<dyn Fn(&Client) -> List<T> + Send + Sync>;

pub struct Pages<T> {
    open: Open<T>,
    /// Locked, so that each attempt can borrow it anew.
    list: Option<Mutex<List<T>>>,
    pub read: usize,
    pub is_finished: bool,
}

impl<T> Pages<T> {
    pub fn new(open: impl Fn(&Client) -> List<T> + Send + Sync + 'static) -> Self {
        Self { open: Box::new(open), list: None, read: 0, is_finished: false }
    }

    pub async fn next(&mut self, job: &Job) -> Result<Option<Vec<T>>, Error> {
        if self.is_finished {
            return Ok(None);
        }
        let list = self.list.get_or_insert_with(|| Mutex::new((self.open)(&job.client)));
        let shared = &*list;
        let page = job.call(|| async move { shared.lock().await.next_page().await.transpose() });
        let page = page.await?;
        self.read += 1;
        self.is_finished = list.get_mut().is_finished();
        Ok(page.map(crate::Reply::into_inner))
    }
}
