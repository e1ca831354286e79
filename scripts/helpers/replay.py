"""Timed tasks, replayed on threads that share one interpreter lock."""

import heapq


def replayed(tasks: list[list[float]], threads: int) -> float:
    """Until all have ended. A task is its stretches with the lock and without it, in turn."""
    waiting, lock_free, ended = list(reversed(tasks)), 0, 0
    asking: list[tuple[float, int, list[float]]] = [(0, each, []) for each in range(threads)]
    while asking:
        now, thread, task = heapq.heappop(asking)
        if task or waiting:
            held, *rest = task or waiting.pop()
            lock_free = max(now, lock_free) + held
            heapq.heappush(asking, (lock_free + sum(rest[:1]), thread, rest[1:]))
        ended = max(ended, now)
    return ended
