"""Writing results so that an interruption or a full disk never damages an earlier one."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from allee.data.errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it into place once it is whole and on the disk."""
    target = Path(path)
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}.part{target.suffix}") if target.name else target / "part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"Could not write {target}: {error.strerror or error}. Any earlier file of that name is unchanged. "
            "Free some space or choose another place."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_file(path: str | os.PathLike[str], content: str | bytes) -> Path:
    """Write text as UTF-8, or bytes as they are, all or nothing."""
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(path)
