"""Which random draws belong to which stage. Both backends number them this way."""

from enum import IntEnum

STREAM_LENGTH = 2**16  # more than the individuals that any stage handles


class Stream(IntEnum):
    """Individual i of a stage has subkey `stream * STREAM_LENGTH + i` of its generation's key."""

    RANDOM = 0
    TCR = 1
    WSR = 2
    SELECTION = 3
    WHETHER_TO_CROSS = 4
    CROSSOVER = 5
    WHETHER_TO_MUTATE = 6
    MUTATION = 7
