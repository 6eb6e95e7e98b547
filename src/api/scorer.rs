//! Track records are scored in turn on one thread. The allocator keeps what each thread has freed,
//! so on several threads the memory of several records would stay in use.

use std::{panic::AssertUnwindSafe, sync::mpsc, thread};

use futures_util::{FutureExt, future::BoxFuture};
use tokio::{runtime::Handle, sync::oneshot};

use super::problem::Problem;

pub struct Scorer(mpsc::Sender<BoxFuture<'static, ()>>);

impl Scorer {
    /// Call it on one of the API's threads, whose runtime and low priority it takes over.
    pub fn start() -> Self {
        let (jobs, queue) = mpsc::channel::<BoxFuture<'static, ()>>();
        let runtime = Handle::current();
        thread::spawn(move || {
            for job in queue {
                let _ = runtime.block_on(AssertUnwindSafe(job).catch_unwind());
            }
        });
        Self(jobs)
    }

    pub async fn run<T: Send + 'static>(
        &self,
        work: impl Future<Output = Result<T, Problem>> + Send + 'static,
    ) -> Result<T, Problem> {
        let (done, result) = oneshot::channel();
        let _ = self.0.send(async move { drop(done.send(work.await)) }.boxed());
        result.await.map_err(Problem::internal)?
    }
}
