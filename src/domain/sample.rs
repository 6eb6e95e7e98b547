use super::{channel::Channel, time::Time};

/// One reading. Its stamp is the start of the interval that it averages.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub channel: Channel,
    pub time: Time,
    pub value: f64,
    pub satellite: Option<i16>,
}

impl Sample {
    /// `None` where `value` is a fill, so that no fill reaches any arithmetic.
    pub fn new(channel: Channel, time: Time, value: f64, satellite: Option<i16>) -> Option<Self> {
        channel.is_reading(value).then_some(Self { channel, time, value, satellite })
    }
}

/// The part of `later` from the first stamp at which it differs from `earlier`. Both are in the
/// order of time.
///
/// A stamp's samples are returned together, since their order decides which of them counts.
pub fn since_first_change<'a>(earlier: &[Sample], later: &'a [Sample]) -> &'a [Sample] {
    let Some(first) = later.first() else { return later };
    let overlap = since(earlier, first.time);
    let unchanged = overlap.iter().zip(later).take_while(|(old, new)| old == new).count();
    match later.get(unchanged) {
        Some(changed) => since(later, changed.time),
        None => &[],
    }
}

fn since(samples: &[Sample], start: Time) -> &[Sample] {
    &samples[samples.partition_point(|sample| sample.time < start)..]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::{domain::time::row_time, seeded};

    fn samples(rows: &[(i64, u8)]) -> Vec<Sample> {
        let sample = |&(step, value): &(i64, u8)| Sample {
            channel: Channel::P10,
            time: row_time(step),
            value: value.into(),
            satellite: None,
        };
        rows.iter().map(sample).collect()
    }

    #[test]
    fn a_file_that_moves_on_brings_its_new_and_revised_stamps() {
        let earlier = samples(&[(0, 1), (1, 1), (2, 1), (3, 1)]);
        for (later, known) in [
            (&[(1, 1), (2, 1), (3, 1), (4, 1)][..], 3),
            (&[(1, 1), (2, 9), (3, 1)], 1),
            (&[(2, 1), (3, 1), (3, 9)], 1),
            (&[(-1, 1), (0, 1)], 0),
            (&[(2, 1), (3, 1)], 2),
        ] {
            let later = samples(later);
            assert_eq!(since_first_change(&earlier, &later), &later[known..]);
        }
    }

    proptest! {
        #![proptest_config(seeded())]
        #[test]
        fn only_known_samples_are_left_out(
            mut files in prop::array::uniform2(prop::collection::vec((0i64..4, 0u8..2), 0..8)),
        ) {
            files.iter_mut().for_each(|rows| rows.sort_by_key(|&(step, _)| step));
            let [earlier, later] = files.map(|rows| samples(&rows));
            let news = since_first_change(&earlier, &later);
            for sample in &later[..later.len() - news.len()] {
                prop_assert!(earlier.contains(sample));
                prop_assert!(news.iter().all(|new| new.time > sample.time));
            }
        }
    }
}
