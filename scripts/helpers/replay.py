"""A simulation of timed tasks on threads that share one interpreter lock."""

import heapq


def replay_seconds(tasks: list[list[float]], threads: int) -> float:
    """Return the time that the threads take to finish all tasks.

    A task is a list of durations, which alternate between holding the lock and running without
    it. A thread takes the next task as soon as it is free.
    """
    unstarted_tasks = list(reversed(tasks))
    lock_free_at = 0.0
    finished_at = 0.0
    # For each thread: when it next asks for the lock, its number, and the rest of its task.
    requests: list[tuple[float, int, list[float]]] = [(0, thread, []) for thread in range(threads)]
    while requests:
        now, thread, durations = heapq.heappop(requests)
        finished_at = max(finished_at, now)
        if not durations:
            if not unstarted_tasks:
                continue
            durations = unstarted_tasks.pop()
        locked_seconds = durations[0]
        unlocked_seconds = durations[1] if len(durations) > 1 else 0
        lock_free_at = max(now, lock_free_at) + locked_seconds
        remaining_durations = durations[2:]
        heapq.heappush(requests, (lock_free_at + unlocked_seconds, thread, remaining_durations))
    return finished_at
