//! Writes full buffers on a second thread, while the first fills the next.

use std::fs::File;
use std::io;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::owner::Owner;
use super::{watch, write_at};

/// A table of fewer buffers than this is done before a thread would pay for itself.
const START_AFTER: usize = 4;
/// Buffers in flight: usually few, so that they stay in the cache.
const USUAL_DEPTH: usize = 8;
const MAX_DEPTH: usize = 64;
/// Less than the fastest volume takes to write the buffers in flight.
const NAP: Duration = Duration::from_micros(200);

type PendingWrite = (Arc<File>, u64, Vec<u8>);

#[derive(Debug, Default)]
pub(crate) struct BackgroundWriter {
    worker: Option<Worker>,
    owner: Owner,
    buffers_seen: usize,
    in_flight: usize,
    longest_burst: usize,
    spare: Vec<Vec<u8>>,
}

#[derive(Debug)]
struct Worker {
    jobs: Sender<PendingWrite>,
    done: Receiver<io::Result<Vec<u8>>>,
    thread: JoinHandle<()>,
}

impl Worker {
    /// `None` where a second thread cannot be had, or would have no core to run on.
    fn start() -> Option<Self> {
        super::cores::has_second_core().then_some(())?;
        let ((jobs, queue), (report, done)) = (channel::<PendingWrite>(), channel());
        let work = move || {
            for (file, position, buffer) in queue {
                // The other side stops listening only when the file is being discarded.
                let _ = report.send(write_at(&file, position, &buffer).map(|()| buffer));
            }
        };
        let thread = thread::Builder::new().name("fitsheap-write".into()).spawn(work).ok()?;
        Some(Self { jobs, done, thread })
    }
}

impl BackgroundWriter {
    /// Lets this many bytes be handed over without waiting. A wide table's rows come in bursts,
    /// and the worker would otherwise be idle while the next is encoded.
    pub fn expect_burst(&mut self, bytes: usize) {
        self.longest_burst = self.longest_burst.max(bytes);
    }

    /// Takes the buffer's bytes and leaves it empty. A failure may only show in a later call.
    pub fn write(
        &mut self,
        file: &Arc<File>,
        position: u64,
        buffer: &mut Vec<u8>,
    ) -> io::Result<()> {
        watch::checkpoint()?;
        self.buffers_seen += 1;
        if self.buffers_seen == START_AFTER {
            self.worker = Worker::start();
        }
        match &self.worker {
            Some(worker) => {
                let job = (Arc::clone(file), position, std::mem::take(buffer));
                let capacity = job.2.len();
                worker.jobs.send(job).map_err(|_| stopped())?;
                self.in_flight += 1;
                self.spare.extend(
                    worker
                        .done
                        .try_iter()
                        .inspect(|_| self.in_flight -= 1)
                        .collect::<io::Result<Vec<_>>>()?,
                );
                let depth = (self.longest_burst / capacity.max(1)).clamp(USUAL_DEPTH, MAX_DEPTH);
                if self.in_flight > depth {
                    // Being woken for every buffer would cost the worker a twentieth of its time.
                    thread::sleep(NAP);
                    self.wait_until(depth)?;
                }
                *buffer = self.spare.pop().unwrap_or_else(|| Vec::with_capacity(capacity));
            }
            None => write_at(file, position, buffer)?,
        }
        buffer.clear();
        Ok(())
    }

    /// Returns once everything is written.
    pub fn wait(&mut self) -> io::Result<()> {
        self.owner.check()?;
        self.wait_until(0)
    }

    fn wait_until(&mut self, in_flight: usize) -> io::Result<()> {
        while let Some(worker) = &self.worker
            && self.in_flight > in_flight
        {
            self.in_flight -= 1;
            self.spare.push(worker.done.recv().map_err(|_| stopped())??);
        }
        Ok(())
    }
}

fn stopped() -> io::Error {
    io::Error::other("the writing thread has stopped")
}

impl Drop for BackgroundWriter {
    /// No write may land in a file after its table is given up.
    fn drop(&mut self) {
        if self.owner.check().is_err() {
            // The thread stayed with the parent, and may have held the channels' locks.
            std::mem::forget(self.worker.take());
        } else if let Some(Worker { jobs, thread, .. }) = self.worker.take() {
            drop(jobs);
            let _ = thread.join();
        }
    }
}
