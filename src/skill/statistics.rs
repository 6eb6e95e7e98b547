const RESAMPLES: usize = 1_000;

/// `None` where there is nothing to divide by.
pub fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    ratio(sum, count)
}

/// With linear interpolation between neighbours.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    let place = share * values.len().checked_sub(1)? as f64;
    let (below, above) = (values[place.floor() as usize], values[place.ceil() as usize]);
    Some(below + (above - below) * place.fract())
}

/// The bootstrap: `blocks` drawn anew, with replacement, a thousand times. A block holds rows that
/// are too alike to be drawn apart, such as a week's or a region's.
pub fn resamples<T>(blocks: &[T], seed: u64) -> impl Iterator<Item = Vec<&T>> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..RESAMPLES)
        .map(move |_| blocks.iter().map(|_| &blocks[random.usize(..blocks.len())]).collect())
}
