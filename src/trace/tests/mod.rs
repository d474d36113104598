mod formats;
mod schedule;
