"""The error with which the check refuses a plan."""

from planner.errors import OperationError


class CheckError(OperationError):
    """A plan failed the check, and must not be flown."""

    def __init__(self, fault: str) -> None:
        super().__init__(f"the plan failed its safety check and was not used: {fault}")
