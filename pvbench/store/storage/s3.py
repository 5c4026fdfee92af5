"""A store in an S3 bucket. Credentials and the endpoint come from where s3fs looks for them."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from email.utils import parsedate_to_datetime
from functools import lru_cache
from itertools import islice
from typing import Any

from pvbench.errors import InputError
from pvbench.store.errors import StoreError
from pvbench.store.storage.base import ROOT, THREADS, Storage, Version, threads

_CONDITION_FAILED = {"PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey"}
_ATTEMPTS = 5


class Bucket(Storage):
    """A writer's every put is conditional, so one that lost the lease cannot change a commit."""

    def __init__(self, location: str, path: str) -> None:
        self.location = location
        self.bucket, *folders = [part for part in path.split("/") if part] or [""]
        if not self.bucket:
            raise InputError(f"{location} names no bucket: write s3://BUCKET/NAME.zarr")
        self.prefix = "".join(f"{folder}/" for folder in folders)
        self.address = f"s3://{self.bucket}/{self.prefix}"
        self._tags: dict[str, str] = {}
        self._confirm: Callable[[], None] | None = None

    def read(self, key: str) -> bytes | None:
        found = self.version(key)
        return found.data if found else None

    def read_many(self, keys: Iterable[str]) -> Iterator[bytes | None]:
        waiting = iter(keys)
        while some := list(islice(waiting, THREADS)):
            with threads() as pool:
                found = list(pool.map(self.read, some))
            yield from found

    def version(self, key: str) -> Version | None:
        async def fetch() -> Version:
            answer = await files._call_s3("get_object", Bucket=self.bucket, Key=self.prefix + key)
            async with answer["Body"] as body:
                data = await body.read()
            # Both times are the server's, so that no two clocks need agree.
            date = answer["ResponseMetadata"]["HTTPHeaders"].get("date", "").split(", ")
            age = 0.0
            with suppress(ValueError):
                now = parsedate_to_datetime(date[-1])
                age = (now - answer["LastModified"]).total_seconds()
            return Version(data, answer["ETag"], age)

        with self._explained("read"):
            files = _file_system()
            from fsspec.asyn import sync

            try:
                return sync(files.loop, fetch)
            except FileNotFoundError as error:
                if _code(error) != "NoSuchKey":
                    raise
        return None

    def write(self, key: str, data: bytes, durable: bool = True) -> None:
        assert self._confirm, "only the holder of the lease writes"
        for _ in range(_ATTEMPTS):
            if self.swap(key, data, self._tags.get(key)):
                return
            # The tag is read before the lease is confirmed. So whatever a successor writes comes
            # later, changes the tag, and fails the next put.
            found = self.version(key)
            self._confirm()
            self._tags[key] = found.tag if found else ""
        raise StoreError(f"something else keeps changing {key} in {self.location}: stop it")

    def swap(self, key: str, data: bytes, tag: str | None) -> bool:
        condition = {"IfMatch": tag} if tag else {"IfNoneMatch": "*"}
        with self._explained("write to"):
            try:
                answer = self._call("put_object", Key=self.prefix + key, Body=data, **condition)
            except OSError as error:
                if _code(error) in _CONDITION_FAILED:
                    return False
                raise
        self._tags[key] = answer["ETag"]
        return True

    def delete(self, key: str) -> None:
        assert self._confirm, "only the holder of the lease deletes"
        self._confirm()
        with self._explained("write to"):
            self._call("delete_object", Key=self.prefix + key)
        self._tags.pop(key, None)

    def sizes(self) -> dict[str, int]:
        return {key: entry["Size"] for key, entry in self._listing()}

    def is_vacant(self) -> bool:
        return next(self._listing(), None) is None

    def create(self, root: bytes) -> None:
        self.swap(ROOT, root, None)

    def lock(self) -> AbstractContextManager[None]:
        return nullcontext()

    def fence(self, lease_key: str, confirm: Callable[[], None]) -> None:
        """Give the root a new tag, by a blank at its end, so that no earlier writer can commit."""
        self._confirm = confirm
        lease = self.read(lease_key) or b""
        if self.swap(lease_key, lease, '"not-its-tag"'):
            raise StoreError(
                f"the server of {self.location} ignores conditional writes (If-Match), so two "
                "writers could not be kept apart: upgrade it, or keep the store in a folder"
            )
        self._tags = {key: entry["ETag"] for key, entry in self._listing()}
        while root := self.version(ROOT):
            confirm()
            if self.swap(ROOT, root.data + b" ", root.tag):
                return

    def _listing(self) -> Iterator[tuple[str, dict[str, Any]]]:
        more: dict[str, str] = {}
        while True:
            with self._explained("read"):
                page = self._call("list_objects_v2", Prefix=self.prefix, **more)
            for entry in page.get("Contents", ()):
                if not entry["Key"].endswith("/"):  # A console's marker of a folder.
                    yield entry["Key"].removeprefix(self.prefix), entry
            if not page.get("IsTruncated"):
                return
            more = {"ContinuationToken": page["NextContinuationToken"]}

    def _call(self, method: str, **arguments: Any) -> Any:
        return _file_system().call_s3(method, Bucket=self.bucket, **arguments)

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except ImportError as error:
            raise StoreError("a store on S3 needs a library: pip install s3fs") from error
        except Exception as error:  # botocore, aiohttp and s3fs share no base class.
            advice = "Check AWS_ENDPOINT_URL and your credentials (AWS_PROFILE, AWS_ACCESS_KEY_ID)"
            if _code(error) == "NoSuchBucket":
                advice = f"Make the bucket `{self.bucket}` first"
            cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
            raise StoreError(
                f"cannot {action} the store {self.location}: {cause}. {advice}"
            ) from error


def _code(error: BaseException) -> str | None:
    """S3's name for a failure, from the error that s3fs has translated."""
    return (getattr(error.__cause__, "response", None) or {}).get("Error", {}).get("Code")


def _file_system() -> Any:
    settings = tuple(item for item in os.environ.items() if item[0].startswith("AWS_"))
    return _connected(os.getpid(), settings)


@lru_cache(maxsize=4)
def _connected(process: int, settings: tuple[tuple[str, str], ...]) -> Any:
    """The arguments are the cache's key: a connection serves neither a fork nor new settings."""
    from s3fs import S3FileSystem

    files = S3FileSystem(skip_instance_cache=True)
    files.connect()
    return files
