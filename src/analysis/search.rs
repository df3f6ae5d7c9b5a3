//! A search of millions of items that does not miss the cache at every step.

/// The slice's `partition_point`, found the sooner the nearer it is to `guess`.
#[inline]
pub(super) fn partition_near<T>(
    items: &[T],
    guess: usize,
    is_before: impl Fn(&T) -> bool,
) -> usize {
    let (mut low, mut step) = (guess.min(items.len()), 1);
    let mut high = low;
    while low > 0 && !is_before(&items[low - 1]) {
        (low, high, step) = (low.saturating_sub(step), low, 2 * step);
    }
    while items.get(high).is_some_and(&is_before) {
        (low, high, step) = (high, items.len().min(high + step), 2 * step);
    }
    low + items[low..high].partition_point(is_before)
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_guess_gives_the_partition_point() {
        let items: Vec<usize> = (0..40).collect();
        for (point, guess) in (0..=40).flat_map(|point| (0..45).map(move |guess| (point, guess))) {
            assert_eq!(super::partition_near(&items, guess, |&item| item < point), point);
        }
    }
}
