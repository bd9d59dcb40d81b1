"""Self-contained HTML pages: the report, and any single result."""

from isocline.views.pages.document import Section, page, report

__all__ = ["Section", "page", "report"]
