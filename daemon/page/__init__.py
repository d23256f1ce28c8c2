"""The page at "/". It holds no data, and reaches the daemon through the API like any client."""

from thermiv.daemon.page.serving import add_page

__all__ = ["add_page"]
