"""The documented home of `Request`, kept for programs that import it from here."""

from app.railway.request import Request

__all__ = ["Request"]
