import gzip
import unicodedata
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lwcube import InputError
from lwcube._support.text import decode, read_text

TEXT = "site,rn\nHyytiälä,51\n"


def zipped(path, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_ends_give_the_same_text(encoding, newline):
    assert decode(TEXT.replace("\n", newline).encode(encoding), "f") == TEXT


def test_a_legacy_code_page_is_read_with_a_warning():
    with pytest.warns(UserWarning, match="f.csv is not UTF-8"):
        assert decode(TEXT.encode("cp1252"), "f.csv") == TEXT


def test_accents_are_composed():
    assert decode("Hyytia\u0308la\u0308".encode(), "f") == "Hyytiälä"


def test_compression_is_known_by_content(tmp_path):
    (tmp_path / "a.csv").write_bytes(gzip.compress(TEXT.encode()))
    archive = zipped(tmp_path / "b.dat", **{"in/b.csv": TEXT, "__MACOSX/in/._b.csv": b"\0\5"})
    assert read_text(tmp_path / "a.csv") == read_text(archive) == TEXT


@pytest.mark.parametrize("pack", ["plain", "gzip", "zip"])
def test_the_limit_is_on_the_unpacked_size(tmp_path, pack):
    path, content = tmp_path / "big", b"0" * 2_000_001
    path.write_bytes(gzip.compress(content) if pack == "gzip" else content)
    if pack == "zip":
        zipped(path, big=content)
    with pytest.raises(InputError, match="limit of 2 MB"):
        read_text(path, max_bytes=2_000_000)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "cannot be unpacked"),
        (b"PK\x03\x04 and no more", "cannot be unpacked"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\0\1\2", "not a text file"),
        (TEXT.encode("utf-16")[:-1], "damaged UTF-16"),
    ],
)
def test_damage_is_named(tmp_path, content, cause):
    (tmp_path / "f").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "f")


def test_an_absent_file_and_a_zip_of_several_are_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be opened"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="exactly one file"):
        read_text(zipped(tmp_path / "two.zip", a=TEXT, b=TEXT))


@given(st.text(st.characters(categories=["L", "N", "P"])), st.sampled_from(["utf-8", "utf-16"]))
def test_any_text_survives(text, encoding):
    text = unicodedata.normalize("NFC", text)
    assert decode(text.encode(encoding), "f") == text
