//! A resource that serves one user at a time.

use std::collections::VecDeque;

/// The times at which it is taken. Cores run a little out of order, and a miss books its bank again
/// for when memory has answered, so a later request may fall into an earlier gap.
#[derive(Clone, Default)]
pub struct Queue {
    /// Start and end, ascending. No two touch.
    busy: VecDeque<(u64, u64)>,
}

impl Queue {
    /// Takes the first `length` of free time from `arrival` on, and returns when that ends.
    #[inline]
    pub fn serve(&mut self, arrival: u64, length: u64) -> u64 {
        match self.busy.back_mut() {
            Some(&mut (start, _)) if arrival < start => self.fill_gaps(arrival, length),
            Some((_, end)) if arrival <= *end => {
                *end += length;
                *end
            }
            _ => {
                self.busy.push_back((arrival, arrival + length));
                arrival + length
            }
        }
    }

    /// Takes all that is free between two times.
    pub fn block(&mut self, from: u64, until: u64) {
        let first = self.busy.partition_point(|&(_, end)| end <= from);
        let within = self
            .busy
            .range(first..)
            .take_while(|&&(start, _)| start < until);
        let taken: u64 = within
            .map(|&(start, end)| end.min(until) - start.max(from))
            .sum();
        if until - from > taken {
            self.serve(from, until - from - taken);
        }
    }

    #[inline]
    pub fn forget_before(&mut self, time: u64) {
        while self.busy.pop_front_if(|(_, end)| *end < time).is_some() {}
    }

    fn fill_gaps(&mut self, arrival: u64, length: u64) -> u64 {
        let first = self.busy.partition_point(|&(_, end)| end < arrival);
        let (mut time, mut left, mut last) = (arrival, length, first);
        while let Some(&(start, end)) = self.busy.get(last)
            && start < time + left
        {
            left -= start.saturating_sub(time);
            (time, last) = (end, last + 1);
        }
        let done = time + left;
        let mut merged = (arrival.min(self.busy[first].0), done);
        if let Some(&(start, end)) = self.busy.get(last)
            && start == done
        {
            (merged.1, last) = (end, last + 1);
        }
        if last == first {
            self.busy.insert(first, merged);
        } else {
            self.busy[first] = merged;
            self.busy.drain(first + 1..last);
        }
        done
    }
}

#[cfg(test)]
mod tests;
