from contextlib import ExitStack
from functools import cache

import pytest

from cores import processor
from sim.targets.processors import running


@pytest.fixture(scope="session")
def board_of():
    """By the processor's name. It skips where that cannot be built or run."""
    with ExitStack() as stack:
        yield cache(lambda name: stack.enter_context(running(processor(name))))
