"""The MPI communicator.

Nothing here blocks in MPI. Every wait also listens for the alarm that a failing rank raises, so an error anywhere
reaches all ranks, and they end together.
"""

import copy
import os
import pickle
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike, NDArray

from genpy.engine.communicator import ALONE, Communicator
from genpy.engine.cores import usable_cores

_T = TypeVar("_T")
# MPI counts are 32-bit, so a long message goes in parts.
_LONGEST_MESSAGE = 2**30
_PAUSE_SECONDS = 0.002
# A rank that has waited so long is probably waiting for a file to be read or written, and pauses between its tests.
_PATIENCE_SECONDS = 0.2
# Well before that it sleeps briefly, in case the rank that it waits for needs the core.
_SPIN_SECONDS, _NAP_SECONDS = 0.002, 2e-5


class FailedElsewhere(Exception):
    """Another rank has met an error, and will report it."""


@dataclass
class Traffic:
    """What this rank has sent. A collective call counts as one message of the size of its result."""

    messages: int = 0
    bytes: int = 0
    seconds_waited: float = 0.0


class MpiCommunicator(Communicator):
    cores: float

    def __init__(self, comm: MPI.Intracomm, library: str) -> None:
        self.rank, self.size, self.library = comm.rank, comm.size, library
        self.traffic = Traffic()
        self._comm, self._alarms = comm.Dup(), comm.Dup()
        self._alarm = self._alarms.Irecv(bytearray())
        # These lists are shared with the communicators that are split from this one.
        self._failures: list[BaseException] = []
        # The buffers of calls that an error has left unfinished must outlive it.
        self._unfinished: list[list[MPI.Request]] = []
        node = self._comm.Split_type(MPI.COMM_TYPE_SHARED)
        cores = usable_cores()
        claims = [core for others in node.allgather(cores) for core in others]
        self.cores = sum(1 / claims.count(core) for core in cores)  # this rank's share

    def allreduce_sum(self, values: ArrayLike) -> NDArray[np.float64]:
        return self._reduce(np.array(values, np.float64), MPI.SUM)

    def allreduce_max(self, values: ArrayLike) -> NDArray[np.float64]:
        return self._reduce(np.array(values, np.float64), MPI.MAX)

    def allreduce_sum_in_place(self, values: NDArray[np.float64]) -> None:
        try:
            self._reduce(values, MPI.SUM)
        except BaseException as failure:
            self._failures.append(failure)

    def allgather(self, item: _T) -> list[_T]:
        own = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
        sizes = self.allgather_rows(np.array([len(own)]))[:, 0]
        joined = memoryview(bytearray(int(sizes.sum())))
        self._finish(self._comm.Iallgatherv(own, (joined, sizes)), len(joined))
        return [pickle.loads(joined[end - size : end]) for size, end in zip(sizes, sizes.cumsum(), strict=True)]

    def allgather_rows(self, row: NDArray[Any]) -> NDArray[Any]:
        """Every rank's array, stacked. They have one shape and type."""
        self._check()
        rows = np.empty((self.size, *row.shape), row.dtype)
        self._finish(self._comm.Iallgather(np.ascontiguousarray(row), rows), rows.nbytes)
        return rows

    def broadcast(self, item: _T) -> _T:
        data = bytearray(pickle.dumps(item, pickle.HIGHEST_PROTOCOL) if self.is_root else b"")
        size = self.count(len(data))
        data = data if self.is_root else bytearray(size)
        self._finish(self._comm.Ibcast(data), size)
        return item if self.is_root else pickle.loads(data)

    def exchange(self, items: Mapping[int, _T]) -> dict[int, _T]:
        self._check()
        outgoing = {
            rank: pickle.dumps(item, pickle.HIGHEST_PROTOCOL) for rank, item in items.items() if rank != self.rank
        }
        sent, coming = np.zeros((2, self.size), np.int64)
        sent[list(outgoing)] = [len(data) for data in outgoing.values()]
        self._finish(self._comm.Ialltoall(sent, coming), coming.nbytes)
        incoming = {int(rank): bytearray(coming[rank]) for rank in np.flatnonzero(coming)}
        self.wait(self.start(_in_parts(outgoing), _in_parts(incoming)))
        outgoing.clear()
        senders = sorted([*incoming, *items.keys() & {self.rank}])
        return {rank: items[rank] if rank == self.rank else pickle.loads(incoming.pop(rank)) for rank in senders}

    def split(self, colour: int) -> Communicator:
        # MPI's own call blocks, so it is made only once all ranks are known to be here.
        self.barrier()
        part = copy.copy(self)
        part._comm = MPI.Intracomm(self._comm.Split(colour, self.rank))
        part.rank, part.size = part._comm.rank, part._comm.size
        return part if part.size > 1 else ALONE

    def start(self, sends: list[tuple[int, Any]], receives: list[tuple[int, Any]]) -> list[MPI.Request]:
        """Post buffers to and from ranks, for `wait`. Messages between two ranks match in the order of posting."""
        self._check()
        requests = [self._comm.Irecv((buffer, MPI.BYTE), rank) for rank, buffer in receives]
        requests += [self._comm.Isend((buffer, MPI.BYTE), rank) for rank, buffer in sends]
        self.traffic.messages += len(sends)
        self.traffic.bytes += sum(buffer.nbytes for _, buffer in sends)
        self._unfinished.append(requests)
        return requests

    def wait(self, requests: list[MPI.Request]) -> None:
        started = time.perf_counter()
        while not MPI.Request.Testall(requests):
            if self._alarm.Test():
                self._failures.append(FailedElsewhere())
            self._check()
            if (waited := time.perf_counter() - started) > _SPIN_SECONDS:
                time.sleep(_PAUSE_SECONDS if waited > _PATIENCE_SECONDS else _NAP_SECONDS)
            elif self.cores < 1:
                os.sched_yield()
        self._unfinished[:] = [others for others in self._unfinished if others is not requests]
        self.traffic.seconds_waited += time.perf_counter() - started

    def await_failure(self) -> None:
        self.wait([self._comm.Irecv(bytearray(), self.rank, tag=1)])

    def conclude(self, status: int, message: str) -> tuple[int, str]:
        """Every rank's last call: the status and the message of the first rank that has one.

        A rank that another's alarm has stopped gives a status and no message.
        """
        if status:
            self._pass_on_alarm()
        everyone = self._alarms.Ibarrier()
        while not everyone.Test():
            if not status and self._alarm.Test():
                status = 1
                self._pass_on_alarm()
            time.sleep(_PAUSE_SECONDS)
        speaker = self._alarms.allreduce(self.rank if message else self.size, MPI.MIN)
        return self._alarms.bcast((status, message), speaker) if speaker < self.size else (status, "")

    def close(self, status: int) -> None:
        """Finalise MPI after `conclude` and the root's last output. After a failure, exit: messages may be pending."""
        self._alarms.Barrier()
        if status:
            os._exit(status)
        self._alarm.Cancel()
        self._alarm.Wait()
        MPI.Finalize()

    def _pass_on_alarm(self) -> None:
        """Send the alarm to this rank's neighbours in a binary tree."""
        for rank in ((self.rank - 1) // 2, 2 * self.rank + 1, 2 * self.rank + 2):
            if 0 <= rank < self.size:
                self._unfinished.append([self._alarms.Isend(b"", rank)])

    def _check(self) -> None:
        if self._failures:
            raise self._failures[0]

    def _reduce(self, values: NDArray[np.float64], operation: MPI.Op) -> NDArray[np.float64]:
        self._check()
        self._finish(self._comm.Iallreduce(MPI.IN_PLACE, values, operation), values.nbytes)
        return values

    def _finish(self, request: MPI.Request, n_bytes: int) -> None:
        self.traffic.messages += 1
        self.traffic.bytes += n_bytes
        self._unfinished.append([request])
        self.wait(self._unfinished[-1])


def _in_parts(buffers: Mapping[int, bytes | bytearray]) -> list[tuple[int, memoryview]]:
    return [
        (rank, memoryview(data)[start : start + _LONGEST_MESSAGE])
        for rank, data in buffers.items()
        for start in range(0, len(data), _LONGEST_MESSAGE)
    ]
