//! Decodes an input once for several consumers, each on a thread of its own.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        mpsc::{Receiver, sync_channel},
    },
    thread,
};

use indicatif::ProgressBar;

use super::waiting::WaitFinder;
use crate::{
    error::{Error, Result},
    trace::{BATCH, DMA, Event, Source, TraceError},
};

/// Large enough that threads seldom wake each other, and small enough to stay in cache.
const CHUNK_BATCHES: usize = 8;
/// How many chunks the fastest consumer may be ahead of the slowest.
const CHUNKS_AHEAD: usize = 16;

type Chunk = Arc<[Vec<Event>]>;

#[derive(Clone)]
struct Shared(Arc<Mutex<Box<dyn Source>>>);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Box<dyn Source>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn next_chunk(&self, mut finder: Option<&mut WaitFinder>) -> Result<Chunk, TraceError> {
        let mut source = self.lock();
        let mut batches = Vec::new();
        while batches.len() < CHUNK_BATCHES {
            let mut batch = Vec::with_capacity(BATCH);
            match &mut finder {
                Some(finder) => finder.fill(source.as_mut(), &mut batch)?,
                None => source.fill(&mut batch)?,
            }
            if let Some(event) = batch.iter().find(|event| event.agent == DMA) {
                let problem = "the simulator has no DMA engine; run this with `neat cosim`";
                return Err(TraceError::new(source.locate(event.position), problem));
            }
            if batch.is_empty() {
                break;
            }
            batches.push(batch);
        }
        Ok(batches.into())
    }
}

/// One consumer's view of the input.
struct Tap {
    source: Shared,
    lookahead: usize,
    chunks: Receiver<Result<Chunk, TraceError>>,
    chunk: Chunk,
    taken: usize,
}

impl Source for Tap {
    fn fill(&mut self, out: &mut Vec<Event>) -> Result<(), TraceError> {
        if self.taken == self.chunk.len()
            && let Ok(chunk) = self.chunks.recv()
        {
            (self.chunk, self.taken) = (chunk?, 0);
        }
        if let Some(batch) = self.chunk.get(self.taken) {
            out.extend_from_slice(batch);
            self.taken += 1;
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

/// With a `finder`, consumers get the input less its waits.
/// Returns each consumer's result, and whether the recorded program died early.
pub fn fan_out<T: Send>(
    source: Box<dyn Source>,
    mut finder: Option<&mut WaitFinder>,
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
                chunk: Chunk::default(),
                taken: 0,
            });
            let thread = thread::Builder::new().spawn_scoped(scope, move || consumer(tap));
            threads.push(thread.map_err(|error| {
                Error::tool(format!("cannot start a thread: {error}")).help("lower --jobs")
            })?);
            senders.push(sender);
        }
        while !senders.is_empty() {
            let chunk = source.next_chunk(finder.as_deref_mut());
            senders.retain(|sender| sender.send(chunk.clone()).is_ok());
            match chunk {
                Ok(batches) if !batches.is_empty() => {
                    progress.inc(batches.iter().map(|batch| batch.len() as u64).sum())
                }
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
