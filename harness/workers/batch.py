"""Gets the records of many jobs, running only those that no earlier run has answered."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..loop.outcome import Progress
from .cluster import Cluster
from .jobs import Job, Record
from .journal import Journal


@dataclass
class Runner:
    """Counts over all its batches, of `total` runs in all."""

    cluster: Cluster
    journal: Journal
    total: int
    progress: Progress | None = None
    done: int = 0
    made: set[str] = field(default_factory=set)
    """Keys of the runs that were made now."""
    resumed: set[str] = field(default_factory=set)
    """Keys of those that an earlier call had left in the journal."""

    def records(self, jobs: Sequence[Job | Record]) -> list[Record]:
        """In the order given, whatever the order of finishing. A record stands for itself."""
        wanted = {job.key: job for job in jobs if isinstance(job, Job)}
        new = [job for key, job in wanted.items() if key not in self.journal]
        self.resumed |= {key for key in wanted if key in self.journal} - self.made
        self._advance(len(jobs) - len(new))
        failed = {}
        for job, record in self.cluster.run(new, self.total - self.done):
            self.made.add(job.key)
            if record.reason:
                failed[job.key] = record
            else:
                self.journal.add(job.key, record)
            self._advance(1)
        return [
            job if isinstance(job, Record) else failed.get(job.key) or self.journal[job.key]
            for job in jobs
        ]

    def _advance(self, runs: int) -> None:
        self.done += runs
        if self.progress is not None:
            self.progress(self.done, self.total)
