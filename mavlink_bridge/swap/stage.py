"""The stages of a write, and every step between them."""

from enum import Enum, auto


class WriteStage(Enum):
    """How far a write has got."""

    SENDING = auto()
    """Items are being sent. The vehicle cannot apply them yet."""
    EXPOSED = auto()
    """The vehicle may apply them even without our commit, as when an FTP file has its header."""
    COMMITTED = auto()
    """The commit has been sent, and is sent again until it is answered."""
    CANCELLING = auto()
    """Stopped before anything could be applied. The transfer is being closed."""
    BACKING_OUT = auto()
    """Stopped when it may have been applied. The transfer is being closed."""
    CONFIRMING = auto()
    """Finding out which mission the vehicle holds."""
    FINISHED = auto()


class WriteStep(Enum):
    """What moves a write on. `STOP` is a guard's objection, a withdrawal or a failed transfer."""

    EXPOSE = auto()
    COMMIT = auto()
    DONE = auto()
    STOP = auto()


TRANSITIONS = {
    (WriteStage.SENDING, WriteStep.EXPOSE): WriteStage.EXPOSED,
    (WriteStage.SENDING, WriteStep.STOP): WriteStage.CANCELLING,
    (WriteStage.EXPOSED, WriteStep.COMMIT): WriteStage.COMMITTED,
    (WriteStage.EXPOSED, WriteStep.STOP): WriteStage.BACKING_OUT,
    (WriteStage.COMMITTED, WriteStep.DONE): WriteStage.CONFIRMING,
    (WriteStage.COMMITTED, WriteStep.STOP): WriteStage.BACKING_OUT,
    (WriteStage.CANCELLING, WriteStep.DONE): WriteStage.FINISHED,
    (WriteStage.CANCELLING, WriteStep.STOP): WriteStage.FINISHED,
    (WriteStage.BACKING_OUT, WriteStep.DONE): WriteStage.CONFIRMING,
    (WriteStage.BACKING_OUT, WriteStep.STOP): WriteStage.FINISHED,
    (WriteStage.CONFIRMING, WriteStep.DONE): WriteStage.FINISHED,
    (WriteStage.CONFIRMING, WriteStep.STOP): WriteStage.FINISHED,
}
