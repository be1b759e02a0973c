"""Recursion that is not bounded by Python's stack: a task yields a task, and is sent its result."""

from collections.abc import Generator
from typing import Any, TypeVar

Result = TypeVar("Result")
Task = Generator[Any, Result, Result]


def run(task: Task[Result]) -> Result:
    stack = [task]
    result: Any = None
    while True:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as finished:
            result = finished.value
            stack.pop()
            if not stack:
                return result  # type: ignore[no-any-return]
