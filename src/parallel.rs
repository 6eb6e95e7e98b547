//! Work that is spread over threads, and whose results are needed in order.

use std::{num::NonZero, sync::mpsc, thread};

/// How many results each thread may have ready before their turn.
const AHEAD: usize = 3;

/// Does `work` on up to `most_threads` cores, and hands each item and its result to `take`.
pub fn in_order<T: Sync, R: Send>(
    items: &[T],
    most_threads: usize,
    work: impl Fn(&T) -> R + Sync,
    mut take: impl FnMut(&T, R) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let lanes = thread::available_parallelism().map_or(1, NonZero::get).min(most_threads);
    thread::scope(|scope| {
        let start_lane = |lane| {
            let ((sender, results), work) = (mpsc::sync_channel(AHEAD), &work);
            let mut own = items.iter().skip(lane).step_by(lanes);
            scope.spawn(move || own.try_for_each(|item| sender.send(work(item)).ok()));
            results
        };
        let results: Vec<_> = (0..lanes).map(start_lane).collect();
        let mut turns = items.iter().zip(results.iter().cycle());
        turns.try_for_each(|(item, lane)| take(item, lane.recv()?))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_until_the_first_error() {
        let (items, mut taken) = (Vec::from_iter(0..1_000), Vec::new());
        let take = |&item: &i32, square| {
            anyhow::ensure!(item < 5, "{item} is too large");
            taken.push(square);
            Ok(())
        };
        let error = in_order(&items, 4, |item| item * item, take).unwrap_err();
        assert_eq!(
            (error.to_string().as_str(), &taken[..]),
            ("5 is too large", &[0, 1, 4, 9, 16][..])
        );
    }
}
