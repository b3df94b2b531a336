use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// A fixed window for each key. It opens with the key's first request, and ends on a whole
/// second, as `X-RateLimit-Reset` does.
#[derive(Debug)]
pub struct RateLimiter<K> {
    limit: u64,
    window_seconds: u64,
    windows: Mutex<HashMap<K, Window>>,
}

#[derive(Debug, Default)]
struct Window {
    reset: u64,
    used: u64,
}

#[derive(Debug)]
pub struct Allowance {
    pub limit: u64,
    pub remaining: u64,
    pub reset: u64,
    /// Set if the request is over the limit.
    pub retry_after: Option<u64>,
}

impl<K: Eq + Hash> RateLimiter<K> {
    pub fn new(limit: u32, window: Duration) -> Self {
        Self {
            limit: limit.into(),
            window_seconds: window.as_secs().max(1),
            windows: Mutex::default(),
        }
    }

    pub fn spend(&self, key: K, now: SystemTime) -> Allowance {
        let now = now.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
        let mut windows = self.windows.lock().unwrap_or_else(PoisonError::into_inner);
        if windows.len() == windows.capacity() {
            windows.retain(|_, window| now < window.reset);
        }
        let window = windows.entry(key).or_default();
        if now >= window.reset {
            *window = Window { reset: now.saturating_add(self.window_seconds), used: 0 };
        }
        window.used += 1;
        Allowance {
            limit: self.limit,
            remaining: self.limit.saturating_sub(window.used),
            reset: window.reset,
            retry_after: (window.used > self.limit).then(|| window.reset - now),
        }
    }
}
