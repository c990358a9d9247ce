"""A result as it travels between the engines. The server never opens it."""

import pickle
from typing import NewType

from sparsebeam.model.result import Result

Design = NewType("Design", bytes)


def opened(closed: Design) -> Result:
    return pickle.loads(closed)


def closed(result: Result) -> Design:
    return Design(pickle.dumps(result))
