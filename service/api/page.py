"""Serves the page and the clients."""

from pathlib import Path

from fastapi import APIRouter
from fastapi.responses import FileResponse

from ..errors import NotFound

router = APIRouter(include_in_schema=False)

_SERVICE = Path(__file__).resolve().parents[1]
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".txt": "text/plain",
}
"""Windows takes types from its registry, where scripts are sometimes plain text."""
_STATIC = {path.name: path for path in (_SERVICE / "web").iterdir() if path.suffix in _TYPES}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob: data:; "
    "style-src 'self' 'unsafe-inline'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


def _file(path: Path) -> FileResponse:
    return FileResponse(path, media_type=_TYPES.get(path.suffix, "text/plain"), headers=_HEADERS)


@router.get("/")
async def page() -> FileResponse:
    return await static("index.html")


@router.get("/static/{name}")
async def static(name: str) -> FileResponse:
    if name not in _STATIC:
        raise NotFound("The page has no such file. Reload it.")
    return _file(_STATIC[name])


@router.get("/fusebci.js")
async def javascript_client() -> FileResponse:
    return _file(_SERVICE / "clients" / "fusebci.js")


@router.get("/fusebci_client.py")
async def python_client() -> FileResponse:
    return _file(_SERVICE / "clients" / "fusebci_client.py")
