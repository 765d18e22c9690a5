"""Tells a data file from what a failed download leaves in its place."""

import os
from typing import BinaryIO, NamedTuple

from lwcube._support.errors import InputError

DOWNLOAD_AGAIN = "Download it again."


class Signature(NamedTuple):
    format: str
    magic: bytes


HDF4 = Signature("HDF4", b"\x0e\x03\x13\x01")
HDF5 = Signature("HDF5 or netCDF-4", b"\x89HDF\r\n\x1a\n")

_LARGEST_USER_BLOCK = 2**20
_ARCHIVES = (b"\x1f\x8b", b"BZh", b"PK\x03\x04")
_WEB_PAGE = (b"<html", b"<!doctype html", b"access denied")


def _is_signed(stream: BinaryIO, signature: Signature) -> bool:
    """HDF5 may begin after a user block of 512 × 2ⁿ bytes, where NOAA's archive keeps XML."""
    offset = 0
    while (head := stream.read(len(signature.magic))) and offset <= _LARGEST_USER_BLOCK:
        if head == signature.magic or signature is not HDF5:
            break
        offset = stream.seek(max(512, 2 * offset))
    return head == signature.magic


def has_signature(path: str | os.PathLike[str], signature: Signature) -> bool:
    try:
        with open(path, "rb") as stream:
            return _is_signed(stream, signature)
    except OSError:
        return False


def check_signature(path: str, signature: Signature) -> None:
    """Raise `InputError`, saying what the file is instead, unless it has `signature`."""
    try:
        with open(path, "rb") as stream:
            if _is_signed(stream, signature):
                return
            stream.seek(0)
            head = stream.read(2048)
    except OSError as error:
        cause = f"cannot be opened ({error.strerror})"
        raise InputError(path, cause, "Check the path and its permissions.") from error
    if not head:
        raise InputError(path, "is empty", DOWNLOAD_AGAIN)
    if head.startswith(_ARCHIVES):
        raise InputError(path, "is a compressed archive", "Unpack it first.")
    if any(mark in head.lower() for mark in _WEB_PAGE):
        cause = f"is a web page, probably a login page, and not {signature.format}"
        raise InputError(path, cause, "Sign in to the archive and download it again.")
    if signature.magic.startswith(head):
        raise InputError(path, f"is truncated to {len(head)} bytes", DOWNLOAD_AGAIN)
    raise InputError(path, f"is not an {signature.format} file", DOWNLOAD_AGAIN)
