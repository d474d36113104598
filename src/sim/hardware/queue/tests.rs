use proptest::prelude::*;

use super::*;

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn it_takes_the_first_free_moments(
        requests in prop::collection::vec((0..200usize, 1..9usize), 1..60),
    ) {
        let (mut queue, mut taken) = (Queue::default(), [false; 1000]);
        for (arrival, length) in requests {
            let free = (arrival..).filter(|&time| !taken[time]);
            let moments: Vec<_> = free.take(length).collect();
            moments.iter().for_each(|&time| taken[time] = true);
            let done = queue.serve(arrival as u64, length as u64);
            prop_assert_eq!(done, moments[length - 1] as u64 + 1);
        }
    }
}
