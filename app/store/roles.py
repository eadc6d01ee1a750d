"""What an API key allows."""

from enum import StrEnum


class Role(StrEnum):
    """Each may do all that the ones before it may."""

    READER = "reader"
    DISPATCHER = "dispatcher"
    ADMIN = "admin"

    def includes(self, other: "Role") -> bool:
        ranks = list(Role)
        return ranks.index(self) >= ranks.index(other)
