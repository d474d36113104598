//! Decodes an input once for several consumers, each on a thread of its own.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        mpsc::{Receiver, sync_channel},
    },
    thread,
};

use indicatif::ProgressBar;

use crate::{
    error::{Error, Result},
    trace::{BATCH, DMA, Event, Source, TraceError},
};

/// Large enough that threads seldom wake each other, and small enough to stay in cache.
const CHUNK_EVENTS: usize = 8 * BATCH;
/// How many chunks the fastest consumer may be ahead of the slowest.
const CHUNKS_AHEAD: usize = 16;

type Chunk = Result<Arc<Vec<Event>>, TraceError>;

#[derive(Clone)]
struct Shared(Arc<Mutex<Box<dyn Source>>>);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Box<dyn Source>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn next_chunk(&self) -> Chunk {
        let mut source = self.lock();
        let mut events = Vec::with_capacity(CHUNK_EVENTS + 2 * BATCH);
        while events.len() < CHUNK_EVENTS {
            let before = events.len();
            source.fill(&mut events)?;
            if events.len() == before {
                break;
            }
            if let Some(event) = events[before..].iter().find(|event| event.agent == DMA) {
                let problem = "the simulator has no DMA engine; run this with `neat cosim`";
                return Err(TraceError::new(source.locate(event.position), problem));
            }
        }
        Ok(Arc::new(events))
    }
}

/// One consumer's view of the input.
struct Tap {
    source: Shared,
    lookahead: usize,
    chunks: Receiver<Chunk>,
}

impl Source for Tap {
    fn fill(&mut self, out: &mut Vec<Event>) -> Result<(), TraceError> {
        if let Ok(chunk) = self.chunks.recv() {
            out.extend_from_slice(&chunk?);
        }
        Ok(())
    }

    fn locate(&self, position: u64) -> String {
        self.source.lock().locate(position)
    }

    fn lookahead(&self) -> usize {
        self.lookahead
    }
}

/// Returns each consumer's result, and whether the recorded program died early.
pub fn fan_out<T: Send>(
    source: Box<dyn Source>,
    consumers: impl Iterator<Item = impl FnOnce(Box<dyn Source>) -> T + Send>,
    progress: &ProgressBar,
) -> Result<(Vec<T>, bool)> {
    let lookahead = source.lookahead();
    let source = Shared(Arc::new(Mutex::new(source)));
    thread::scope(|scope| {
        let (mut senders, mut threads) = (Vec::new(), Vec::new());
        for consumer in consumers {
            let (sender, chunks) = sync_channel(CHUNKS_AHEAD);
            let tap = Box::new(Tap {
                source: source.clone(),
                lookahead,
                chunks,
            });
            let thread = thread::Builder::new().spawn_scoped(scope, move || consumer(tap));
            threads.push(thread.map_err(|error| {
                Error::tool(format!("cannot start a thread: {error}")).help("lower --jobs")
            })?);
            senders.push(sender);
        }
        while !senders.is_empty() {
            let chunk = source.next_chunk();
            senders.retain(|sender| sender.send(chunk.clone()).is_ok());
            match chunk {
                Ok(events) if !events.is_empty() => progress.inc(events.len() as u64),
                _ => senders.clear(),
            }
        }
        let results = threads.into_iter().map(|thread| {
            thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        });
        Ok((results.collect(), source.lock().is_incomplete()))
    })
}
