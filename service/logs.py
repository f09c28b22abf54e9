"""The log on stderr: lines for people, or one JSON object a line."""

import json
import logging
from datetime import UTC, datetime

log = logging.getLogger("fusebci")


def plain(text: object) -> str:
    """Users' text without the characters that would steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": getattr(record, "event", record.name),
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


class TextLines(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        # Markers and stream names come from outside, and must not steer the terminal or forge a line.
        text = plain(record.message)
        return f"{self.formatTime(record, '%H:%M:%S')} {record.levelname.lower():7} {text}"


def start_logging(kind: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines() if kind == "json" else TextLines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    log.setLevel(logging.INFO)
