"""The rule checker: the last word on whether a plan is valid. It shares no code with the engines."""

from app.railway.checker.checker import Checker, check

__all__ = ["Checker", "check"]
