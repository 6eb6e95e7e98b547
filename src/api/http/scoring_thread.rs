//! Track records are scored in turn on one thread. The allocator keeps what each thread has freed,
//! so on several threads the memory of several records would stay in use.

use std::{panic::AssertUnwindSafe, sync::mpsc, thread};

use futures_util::{FutureExt, future::BoxFuture};
use tokio::{runtime::Handle, sync::oneshot};

use super::problem::Problem;

pub struct ScoringThread(mpsc::Sender<BoxFuture<'static, ()>>);

impl ScoringThread {
    /// Call it on one of the API's threads. The new thread inherits their runtime and low priority.
    pub fn start() -> Self {
        let (jobs, queue) = mpsc::channel::<BoxFuture<'static, ()>>();
        let runtime = Handle::current();
        thread::spawn(move || {
            for job in queue {
                // A job that panics fails its own request, and the thread goes on to the next.
                let _ = runtime.block_on(AssertUnwindSafe(job).catch_unwind());
            }
        });
        Self(jobs)
    }

    pub async fn run<T: Send + 'static>(
        &self,
        work: impl Future<Output = Result<T, Problem>> + Send + 'static,
    ) -> Result<T, Problem> {
        let (reply, result) = oneshot::channel();
        let job = async move {
            // The send fails only if the client has gone away.
            let _ = reply.send(work.await);
        };
        // A job that cannot be queued is dropped, and `result` then gives the error.
        let _ = self.0.send(job.boxed());
        result.await.map_err(Problem::internal)?
    }
}
